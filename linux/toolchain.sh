# shellcheck shell=bash
# The Debian 13 toolchain: the host itself where it is Debian 13, else a private root.
# Sourced after steps.sh. `set_up_toolchain` readies it; `in_toolchain COMMAND...` runs in it.

ROOT= # the private root; empty when the host is the toolchain

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        local name kept=() # sudo would drop them
        for name in {http,https,no}_proxy; do [ -z "${!name:-}" ] || kept+=("$name=${!name}"); done
        sudo env "${kept[@]}" "$@"
    else
        fail "this needs root, and there is no sudo. Run it as root, then try again: $*"
    fi
}

packages_in() {
    local qemu=x86
    [ "$(uname -m)" != aarch64 ] || qemu=arm
    grep -hv '^#' "$@" | xargs -n1 | sed "s/^qemu-system-x86$/qemu-system-$qemu/"
}

install_on_host() {
    local package missing=()
    command -v apt-get >/dev/null || fail "there is no apt here. Install these, then try again: $*"
    for package in "$@"; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ ${#missing[@]} != 0 ] || return 0
    step "Installing on the host, as root: ${missing[*]}"
    # One unreachable third-party source fails the update without mattering here.
    as_root apt-get update -qq >&2 || true
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >&2
}

can_bootstrap_unprivileged() {
    command -v newuidmap >/dev/null && grep -qs "^$(id -un):" /etc/subuid && unshare -Ur true 2>/dev/null
}

# Readies the host for `bootstrap`, before its output goes to a log.
prepare_bootstrap() {
    command -v mmdebstrap >/dev/null || install_on_host mmdebstrap debian-archive-keyring uidmap
    if [ "$(id -u)" != 0 ] && ! can_bootstrap_unprivileged; then
        step "mmdebstrap needs root here: this user has no subordinate ids (Debian's uidmap package)"
        as_root true
    fi
}

# bootstrap SUITE LIST...: writes a Debian system with the packages in the files LIST to stdout, as a tar.
bootstrap() {
    local command=("$SOURCE_DIR/linux/bootstrap.sh" "$1" "$(debian_mirror)" "$(packages_in "${@:2}" | xargs)")
    if can_bootstrap_unprivileged; then "${command[@]}"; else as_root "${command[@]}"; fi
}

# make_root LIST... DIR
make_root() {
    local dir=${!#}
    bootstrap trixie "${@:1:$#-1}" | tar -x --no-same-owner --no-same-permissions --exclude=./dev -C "$dir"
    touch "$dir/etc/hosts" # a mount point for the host's
    chmod -R u+w,a+rX "$dir"
}

root_for() { echo "$CACHE/root-$(packages_in "$@" | sort | hash_of - "$SOURCE_DIR/linux/bootstrap.sh")"; }

# set_up_toolchain COMMAND: `run` and `build` make do with a smaller root, unless the whole one is there.
set_up_toolchain() {
    local lists=("$SOURCE_DIR"/linux/{packages,test-packages}.txt)
    AIRLOCK_MIRROR=$(debian_mirror) # apt takes half a second to say
    export AIRLOCK_MIRROR
    case $1 in run | build) [ -e "$(root_for "${lists[@]}")/.done" ] || unset 'lists[1]' ;; esac
    if grep -qsx 'VERSION_CODENAME=trixie' /etc/os-release && [ -z "${AIRLOCK_PRIVATE_ROOT:-}" ] &&
        packages_in "${lists[@]}" | xargs dpkg -s >/dev/null 2>&1; then
        return 0
    fi
    command -v bwrap >/dev/null || install_on_host bubblewrap
    ROOT=$(root_for "${lists[@]}")
    [ -e "$ROOT/.done" ] || prepare_bootstrap
    cached "$ROOT" "Making a private Debian 13 root" make_root "${lists[@]}"
}

# in_toolchain [--offline|--sealed] COMMAND...: with --offline, loopback is the only network. With
# --sealed, /tmp is private too, and any user can reach the checkout wherever it lies.
in_toolchain() {
    local options=(--die-with-parent) mode='' file
    case $1 in --offline | --sealed) mode=$1 && options+=(--unshare-net) && shift ;; esac
    if [ -z "$ROOT" ]; then
        options+=(--dev-bind / /)
    else
        options+=(--ro-bind "$ROOT/usr" /usr --ro-bind "$ROOT/etc" /etc
            --symlink usr/bin /bin --symlink usr/sbin /sbin --symlink usr/lib /lib --symlink usr/lib64 /lib64
            --bind /proc /proc --ro-bind /sys /sys --dev-bind /dev /dev --dir /run --bind /tmp /tmp
            --dir /var --perms 1777 --dir /var/tmp --dir /var/lib --dir /var/cache --tmpfs /usr/local --tmpfs /usr/src)
        for file in "$ROOT"/var/lib/{apt,dpkg} "$ROOT"/usr/src/*; do
            options+=(--ro-bind "$file" "${file#"$ROOT"}")
        done
        for file in /etc/resolv.conf /etc/hosts /etc/passwd /etc/group /etc/ssl/certs/ca-certificates.crt; do
            options+=(--ro-bind-try "$file" "$file")
        done
    fi
    [ "$mode" != --sealed ] || options+=(--perms 1777 --tmpfs /tmp)
    # These keep their paths, so that what is built inside runs outside.
    mkdir -p "$CACHE"
    options+=(--dir "$CACHE" --bind "$CACHE" "$CACHE" --dir "$SOURCE_DIR")
    if [ "$mode" = --sealed ]; then
        for file in "$SOURCE_DIR"/*; do options+=(--bind "$file" "$file"); done
    else
        options+=(--bind "$SOURCE_DIR" "$SOURCE_DIR")
    fi
    bwrap "${options[@]}" --chdir "$SOURCE_DIR" \
        env -u CC -u CXX -u CFLAGS -u CXXFLAGS -u LDFLAGS -u LD_LIBRARY_PATH -u PYTHONPATH -u PYTHONHOME -u TMPDIR \
        PATH=/usr/sbin:/usr/bin LC_ALL=C.UTF-8 AIRLOCK_DEV_CACHE="$CACHE" AIRLOCK_ROOT="$ROOT" \
        AIRLOCK_MIRROR="$(debian_mirror)" CCACHE_DIR="$CACHE/ccache" CCACHE_BASEDIR="$SOURCE_DIR" CCACHE_NOHASHDIR=1 \
        "$@"
}
