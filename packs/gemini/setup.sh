# shellcheck shell=sh
command -v node >/dev/null || airlock_pkg_install nodejs
major=$(node --version | cut -d. -f1)
[ "${major#v}" -ge 20 ] || airlock_log "Gemini CLI needs Node.js 20 or later, and this is $major. Add the pack nodejs."
