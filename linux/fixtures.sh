# shellcheck shell=bash
# Debian systems for the tests and benchmarks. They are made here, beforehand, because those
# themselves reach nothing but loopback. Sourced after toolchain.sh.

make_fixture() { bootstrap "$1" "$2" >"$3/rootfs.tar"; }

# fixture NAME [SUITE]: readies tests/images/NAME.txt as build/fixtures/NAME.tar.
fixture() {
    local list=$SOURCE_DIR/tests/images/$1.txt dir
    dir=$CACHE/image-$1-$(hash_of "$list" "$SOURCE_DIR/linux/bootstrap.sh")
    [ -e "$dir/.done" ] || prepare_bootstrap
    cached "$dir" "Making the test image '$1'" make_fixture "${2:-trixie}" "$list"
    mkdir -p "$SOURCE_DIR/build/fixtures"
    ln -sfn "$dir/rootfs.tar" "$SOURCE_DIR/build/fixtures/$1.tar"
}
