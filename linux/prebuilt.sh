#!/usr/bin/env bash
# prebuilt.sh capnp|lwip|kernel [MACHINE [CMAKE_OPTION...]]: prints the folder that holds that dependency, making it first if
# need be. CMake calls this for whatever it was not given; Debian's binary packages do not serve.
set -euo pipefail
SOURCE_DIR=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=linux/steps.sh
. "$SOURCE_DIR/linux/steps.sh"

# unpack POOL_PATH SHA256 DIR: fetches a source tarball from Debian's pool into DIR.
unpack() {
    local mirror tarball=$3/source.tar
    mirror=$(debian_mirror)
    [ -n "$mirror" ] || fail "apt knows no Debian mirror here. Set AIRLOCK_MIRROR to the URL of one."
    mkdir -p "$3"
    curl -fsSL --retry 3 -o "$tarball" "$mirror/pool/main/$1"
    echo "$2  $tarball" | sha256sum --check --quiet
    tar -xf "$tarball" -C "$3" --strip-components=1 --no-same-owner
    rm "$tarball"
}

# Debian's library was compiled without coroutine support.
make_capnp() {
    unpack c/capnproto/capnproto_1.1.0.orig.tar.gz \
        07167580e563f5e821e3b2af1c238c16ec7181612650c5901330fa9a0da50939 "$1/source"
    cmake -S "$1/source" -B "$1/build" -G Ninja -DCMAKE_INSTALL_PREFIX="$1" -DCMAKE_INSTALL_LIBDIR=lib \
        -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_CXX_STANDARD=20 -DCMAKE_BUILD_TYPE=Release \
        -DCMAKE_CXX_FLAGS_RELEASE='-O2 -DNDEBUG -ffunction-sections -fdata-sections' \
        -DCMAKE_POSITION_INDEPENDENT_CODE=ON -DBUILD_TESTING=OFF -DWITH_OPENSSL=OFF -DWITH_ZLIB=OFF "${cross[@]}"
    cmake --build "$1/build" --target install --parallel "$(nproc)"
    rm -rf "$1/source" "$1/build"
}

# Debian's library is shared, threaded and has a small segment size. CMake compiles this source.
make_lwip() {
    unpack l/lwip/lwip_2.2.1+dfsg1.orig.tar.xz \
        83729c274c499d3348e9fbbe043a3113f3fa8953e7efddc7c21c7fcbb1f2b7b1 "$1"
}

machine=${2:-$(uname -m)}
cross=("${@:3}")
case ${1:-} in
capnp)
    dir=$CACHE/capnp-$machine-$(declare -f make_capnp | hash_of -)
    cached "$dir" "Building Cap'n Proto with coroutines" make_capnp
    ;;
lwip)
    dir=$CACHE/lwip-$(declare -f make_lwip | hash_of -)
    cached "$dir" "Fetching lwIP" make_lwip
    ;;
kernel)
    tarball=/usr/src/linux-source-6.12.tar.xz
    [ -e "$tarball" ] || fail "$tarball is missing. Install Debian's linux-source-6.12, or use ./dev build."
    dir=$CACHE/kernel-$machine-$(stat -c %s "$tarball" | hash_of - "$SOURCE_DIR"/kernel/{build.sh,common.config,"$machine.config",patches/*.patch})
    cached "$dir" "Building the guest kernel, the longest step" "$SOURCE_DIR/kernel/build.sh" "$tarball" "$machine"
    ;;
*) fail "usage: prebuilt.sh capnp|lwip|kernel" ;;
esac
echo "$dir"
