# shellcheck shell=bash
# The cross-build for arm64, into build/arm64. Sourced after fixtures.sh.

# unpack_arm64 PACKAGE...: writes those packages and what they depend on to stdout, as a tar. None of their scripts runs.
unpack_arm64() {
    local mirror
    mirror=$(debian_mirror)
    mmdebstrap --variant=extract --architectures=arm64 --format=tar --include="$*" --skip=check/qemu \
        --aptopt='Acquire::Retries "3"' --aptopt='Acquire::Check-Valid-Until "false"' trixie - ${mirror:+"$mirror"}
}

arm64_libraries() {
    packages_in "$SOURCE_DIR/linux/packages.txt" | grep -e '-dev$'
    echo libstdc++-14-dev
    echo bash busybox curl git ripgrep # for the built-in image
}

make_arm64_root() {
    unpack_arm64 "$(arm64_libraries | xargs)" | tar -x --no-same-owner --exclude=./dev --exclude=./usr/share/doc -C "$1"
    ln -sfn usr/lib "$1/lib"
    chmod -R u+w,a+rX "$1"
}

# build_arm64 [TARGET...]
build_arm64() {
    local root
    root=$CACHE/arm64-$(arm64_libraries | hash_of -)
    [ -e "$root/.done" ] || prepare_bootstrap
    cached "$root" "Unpacking the arm64 libraries" make_arm64_root
    local cross=(in_toolchain env ARM64_ROOT="$root")
    step "Building for arm64"
    # A build folder made for other libraries goes on naming them.
    if [ "$(cat "$BUILD/arm64/.configured" 2>/dev/null)" != "$root" ]; then
        "${cross[@]}" cmake --preset default -B "$BUILD/arm64" --toolchain "$SOURCE_DIR/cmake/Arm64.cmake" --fresh \
            -DBUILD_TESTING=OFF -DAIRLOCK_ROOT= --log-level=WARNING >&2
        echo "$root" >"$BUILD/arm64/.configured"
    fi
    "${cross[@]}" ninja -C "$BUILD/arm64" -j"$(nproc)" "${@:-all}" >&2
}
