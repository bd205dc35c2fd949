# shellcheck shell=bash
# Debian systems that the tests turn into images. They are made here, beforehand, because the tests
# themselves reach nothing but loopback. Sourced after toolchain.sh.

make_fixture() {
    local packages
    mapfile -t packages < <(packages_in "$1")
    bootstrap "${packages[@]}" >"$2/rootfs.tar"
}

# fixture NAME: readies tests/images/NAME.txt as build/fixtures/NAME.tar.
fixture() {
    local list=$SOURCE_DIR/tests/images/$1.txt dir
    dir=$CACHE/image-$1-$(hash_of "$list" "$SOURCE_DIR/linux/bootstrap.sh")
    [ -e "$dir/.done" ] || prepare_bootstrap
    cached "$dir" "Making the test image '$1'" make_fixture "$list"
    mkdir -p "$SOURCE_DIR/build/fixtures"
    ln -sfn "$dir/rootfs.tar" "$SOURCE_DIR/build/fixtures/$1.tar"
}
