# shellcheck shell=sh
command -v node >/dev/null || airlock_pkg_install nodejs
