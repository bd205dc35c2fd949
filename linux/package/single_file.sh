#!/bin/sh
# airlock in one file. The archive after this script is unpacked into the cache on first use. Each
# version gets a folder of its own, so an upgrade takes nothing from a sandbox that is running.
sum=@SUM@
case ${XDG_CACHE_HOME:-} in /*) cache=$XDG_CACHE_HOME ;; *) cache=${HOME:?is not set}/.cache ;; esac
versions=$cache/airlock/programs
own=$versions/$sum

fail() {
    echo "Error: $*" >&2
    exit 1
}
payload() { tail -n +@FIRST_LINE@ "$0"; }

unpack() {
    [ "$(payload | sha256sum)" = "$sum  -" ] || fail "$0 is cut short or damaged. Download it again."
    if ! mkdir -p "$versions" 2>/dev/null || ! draft=$(mktemp -d "$own.XXXXXX" 2>/dev/null); then
        fail "cannot write to $versions, where airlock unpacks itself. Set XDG_CACHE_HOME to a folder of yours."
    fi
    if ! payload | tar -xz --no-same-owner -C "$draft"; then
        rm -rf "$draft"
        fail "cannot unpack into $versions. Make room there, or set XDG_CACHE_HOME."
    fi
    sync -f "$draft"
    mv -T "$draft" "$own" 2>/dev/null || rm -rf "$draft" # another start was faster
    # Other versions go once they are a day old and nothing holds their lock.
    find "$versions" -mindepth 1 -maxdepth 1 ! -name "$sum" -ctime +0 -exec flock -n {} rm -rf {} \; 2>/dev/null
}

[ -d "$own" ] || unpack
exec 9<"$own"
flock -s 9 2>/dev/null
"$own/lib/ld.so" --version >/dev/null 2>&1 || fail "programs cannot run from $versions. Set XDG_CACHE_HOME to a folder where they can."
exec "$own/bin/airlock" "$@"
