# shellcheck shell=sh
# Runs the script $1, and writes what it has changed in the root file system to stdout, as an OCI layer.
set -eu
work=/airlock/disk

# list NAME: writes NAME.state, with each file's ctime and size, and NAME.paths.
list() {
    find . -xdev \( -path ./airlock -o -path ./dev -o -path ./proc -o -path ./run -o -path ./sys -o -path './tmp/*' \) -prune \
        -o ! -type s -exec stat -c '%Z.%s %n' {} + >"$work/unsorted"
    sort "$work/unsorted" >"$work/$1.state"
    cut -d' ' -f2- "$work/unsorted" | sort >"$work/$1.paths"
}

cd /
export LC_ALL=C
list before
/bin/sh -ec "$1" >&2
list after

{
    comm -13 "$work/before.state" "$work/after.state" | cut -d' ' -f2-
    # With it, a sandbox knows which certificate authority to take out of the trust stores for its own.
    echo ./etc/airlock/ca.crt
    comm -23 "$work/before.paths" "$work/after.paths" | while IFS= read -r path; do
        parent=${path%/*}
        if [ -d "$parent" ] && [ "$(realpath "$parent")/" = "${parent#.}/" ] || [ "$parent" = . ]; then
            : >"$parent/.wh.${path##*/}"
            printf '%s\n' "$parent/.wh.${path##*/}"
        fi
    done
} >"$work/changed"
awk '{ do print; while (sub(/\/[^\/]*$/, "")) }' "$work/changed" | sort -u >"$work/members"

set --
if tar --version 2>/dev/null | grep -q GNU; then set -- --no-unquote --xattrs --xattrs-include=security.capability; fi
tar -cf - --numeric-owner --no-recursion "$@" -T "$work/members"
