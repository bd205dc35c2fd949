# shellcheck shell=bash
# The cross-build for arm64, into build/arm64, and its tests. Sourced after fixtures.sh.

# unpack_packages ARCHITECTURE PACKAGES: writes those packages and what they depend on to stdout, as a tar. None of
# their scripts runs.
unpack_packages() {
    local mirror
    mirror=$(debian_mirror)
    mmdebstrap --variant=extract --architectures="$1" --format=tar --include="$2" --skip=check/qemu \
        --aptopt='Acquire::Retries "3"' --aptopt='Acquire::Check-Valid-Until "false"' trixie - ${mirror:+"$mirror"}
}

arm64_packages() {
    packages_in "$SOURCE_DIR/linux/packages.txt" | grep -e '-dev$'
    echo libstdc++-14-dev libsecret-1-0
    echo bash busybox curl git ripgrep # for the built-in image
    echo qemu-system-arm virtiofsd bubblewrap erofs-utils e2fsprogs coreutils dash util-linux # for the emulated host
}

arm64_root() { echo "$CACHE/arm64-$(arm64_packages | hash_of -)"; }

make_arm64_root() {
    local directory
    unpack_packages arm64 "$(arm64_packages | xargs)" |
        tar -x --no-same-owner --exclude=./dev --exclude=./usr/share/doc -C "$1"
    for directory in bin lib sbin; do ln -sfn usr/$directory "$1/$directory"; done
    chmod -R u+w,a+rX "$1"
}

# build_arm64 [TARGET...]
build_arm64() {
    local root
    root=$(arm64_root)
    [ -e "$root/.done" ] || prepare_bootstrap
    cached "$root" "Unpacking the arm64 libraries" make_arm64_root
    local cross=(in_toolchain env ARM64_ROOT="$root")
    step "Building for arm64"
    # A build directory keeps the paths of the libraries that it was configured with.
    if [ "$(cat "$BUILD/arm64/.configured" 2>/dev/null)" != "$root" ]; then
        "${cross[@]}" cmake --preset default -B "$BUILD/arm64" --toolchain "$SOURCE_DIR/cmake/Arm64.cmake" --fresh \
            -DAIRLOCK_ROOT= --log-level=WARNING >&2
        echo "$root" >"$BUILD/arm64/.configured"
    fi
    "${cross[@]}" ninja -C "$BUILD/arm64" -j"$(nproc)" "${@:-programs}" >&2
}

make_arm64_image() {
    tar -c -C "$(arm64_root)" -f "$1/rootfs.tar" --owner=0 --group=0 --exclude=./usr/include --exclude='*.a' \
        --exclude=./usr/share/{locale,man,fonts} --exclude='libLLVM*' --exclude='libgallium*' .
}

# After build_arm64: readies its root as build/fixtures/arm64.tar, the system of the emulated host.
fixture_arm64() {
    local dir
    dir=$CACHE/image-$(basename "$(arm64_root)")
    cached "$dir" "Making the arm64 system" make_arm64_image
    ln -sfn "$dir/rootfs.tar" "$BUILD/fixtures/arm64.tar"
}

make_user_emulator() {
    unpack_packages "$(dpkg --print-architecture)" qemu-user | tar -x -C "$1" --strip-components=3 ./usr/bin/qemu-aarch64
}

# The unit suites under qemu-user. The servers and helper programs that they start are this machine's own.
test_arm64() {
    local emulator=$CACHE/qemu-user
    [ -e "$emulator/.done" ] || prepare_bootstrap
    cached "$emulator" "Fetching qemu-user" make_user_emulator
    build_arm64 quick_suites
    ln -sfn ../fixtures "$BUILD/arm64/fixtures"
    run_suites "$BUILD/arm64" "$SOURCE_DIR/tests/with_arm64.sh" "$emulator/qemu-aarch64" "$(arm64_root)" -- --label-exclude slow
}
