# shellcheck shell=bash
# ./dev on macOS: run, build and package. Sourced with SOURCE_DIR set to the checkout. Not yet run.

BUILD=$SOURCE_DIR/build
# The libraries that Homebrew lacks, or builds with unsuitable options.
EXTRA=${AIRLOCK_DEV_CACHE:-$HOME/Library/Caches/airlock-dev}/extra

fail() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

fetch() {
    rm -rf "$EXTRA/source"
    git clone --quiet --depth 1 --branch "$2" "$1" "$EXTRA/source"
}

# from_git URL TAG [CMAKE_OPTION...]
from_git() {
    local stamp=$EXTRA/${1##*/}-$2.done
    [ ! -e "$stamp" ] || return 0
    fetch "$1" "$2"
    cmake -S "$EXTRA/source" -B "$EXTRA/source/out" -G Ninja -DCMAKE_BUILD_TYPE=Release -DCMAKE_INSTALL_PREFIX="$EXTRA" \
        -DCMAKE_INSTALL_NAME_DIR="$EXTRA/lib" -DBUILD_TESTING=OFF "${@:3}"
    cmake --build "$EXTRA/source/out" --target install
    touch "$stamp"
}

# As C++, so that its errors unwind our frames. The headers then declare the same linkage.
make_lua() {
    [ ! -e "$EXTRA/lib/pkgconfig/lua5.4-c++.pc" ] || return 0
    fetch https://github.com/lua/lua v5.4.7
    local header
    for header in lua lualib lauxlib luaconf; do
        { echo 'extern "C" {' && cat "$EXTRA/source/$header.h" && echo '}'; } >"$EXTRA/include/$header.h"
        cp "$EXTRA/include/$header.h" "$EXTRA/source"
    done
    "$CXX" -O2 -x c++ -DMAKE_LIB -c "$EXTRA/source/onelua.c" -o "$EXTRA/source/lua.o"
    ar rcs "$EXTRA/lib/liblua-c++.a" "$EXTRA/source/lua.o"
    printf 'Name: Lua\nDescription: Lua\nVersion: 5.4.7\nCflags: -I%s/include\nLibs: -L%s/lib -llua-c++\n' "$EXTRA" "$EXTRA" \
        >"$EXTRA/lib/pkgconfig/lua5.4-c++.pc"
}

set_up_toolchain() {
    command -v brew >/dev/null || fail "this needs Homebrew. Install it, then try again."
    [ "$(uname -m)" = arm64 ] || fail "airlock needs a Mac with Apple silicon."
    brew bundle --quiet --file "$SOURCE_DIR/macos/Brewfile"
    BREW=$(brew --prefix)
    export CC=$BREW/opt/llvm/bin/clang CXX=$BREW/opt/llvm/bin/clang++ MACOSX_DEPLOYMENT_TARGET=26.0
    export CMAKE_PREFIX_PATH=$EXTRA:$BREW/opt/libarchive:$BREW/opt/openssl@3:$BREW
    mkdir -p "$EXTRA/include" "$EXTRA/lib/pkgconfig"
    from_git https://github.com/capnproto/capnproto v1.1.0 -DCMAKE_CXX_STANDARD=20 -DWITH_OPENSSL=OFF -DWITH_ZLIB=OFF
    from_git https://github.com/lxqt/lxqt-build-tools 2.1.0
    from_git https://github.com/lxqt/qtermwidget 2.1.0 -DUSE_UTF8PROC=ON
    from_git https://github.com/KDE/syntax-highlighting v6.13.0 -DKDE_INSTALL_QMLDIR="$EXTRA/qml"
    make_lua
}

# Without the entitlement macOS refuses to make a VM. AIRLOCK_SIGN_AS names a Developer ID.
sign() {
    local options=(--sign -)
    [ -z "${AIRLOCK_SIGN_AS:-}" ] || options=(--sign "$AIRLOCK_SIGN_AS" --options runtime --timestamp)
    codesign --force "${options[@]}" --entitlements "$SOURCE_DIR/macos/airlock.entitlements" "$@"
}

dev_build() {
    cmake --preset default -S "$SOURCE_DIR" -DCMAKE_C_COMPILER="$CC" -DCMAKE_CXX_COMPILER="$CXX" -DCMAKE_OBJCXX_COMPILER="$CXX" \
        -DAIRLOCK_CAPNP_DIR="$EXTRA" -DBUILD_TESTING=OFF
    ninja -C "$BUILD" programs
    cp -f "$BREW"/opt/e2fsprogs/sbin/{mke2fs,e2fsck} "$BREW"/opt/erofs-utils/bin/{mkfs,dump}.erofs "$BUILD/libexec/airlock"
    sign "$BUILD"/bin/airlock{,-gui} "$BUILD/libexec/airlock/airlock-service" # the service is what runs the VM
}

dev_run() {
    dev_build
    [ -d "$BUILD/demo" ] || cp -R "$SOURCE_DIR/resources/demo" "$BUILD/demo"
    cd "$BUILD/demo" || exit
    [ $# = 0 ] || exec "$BUILD/bin/airlock" start "$@"
    QML_IMPORT_PATH=$EXTRA/qml exec "$BUILD/bin/airlock-gui" "$BUILD/demo"
}

# Contents/ is the prefix. Signing wants code and data in their own places, so share/ and libexec/ are links.
dev_package() {
    dev_build
    local app=$SOURCE_DIR/dist/airlock.app icons=$BUILD/airlock.iconset size program others=()
    local contents=$app/Contents
    rm -rf "$SOURCE_DIR/dist"
    mkdir -p "$contents"/{MacOS,Resources/libexec} "$icons"
    cp "$BUILD/Info.plist" "$contents"
    cp "$BUILD"/bin/airlock{,-gui} "$BUILD"/libexec/airlock/* "$contents/MacOS"
    cp -R "$BUILD/share" "$SOURCE_DIR"/{LICENSE,THIRD-PARTY.md} "$contents/Resources"
    ln -s ../../MacOS "$contents/Resources/libexec/airlock"
    ln -s Resources/share Resources/libexec "$contents"
    for size in 16 32 128 256 512; do
        rsvg-convert --width "$size" "$SOURCE_DIR/resources/icons/airlock.svg" >"$icons/icon_${size}x$size.png"
    done
    iconutil --convert icns --output "$contents/Resources/airlock.icns" "$icons"
    chmod u+w "$contents"/MacOS/*
    for program in "$contents"/MacOS/*; do others+=("-executable=$program"); done
    "$BREW/bin/macdeployqt" "$app" -libpath="$EXTRA/lib" -qmldir="$SOURCE_DIR/qml" -qmlimport="$EXTRA/qml" "${others[@]}"
    sign --deep "$app"
    ditto -c -k --keepParent "$app" "$SOURCE_DIR/dist/airlock-macos-arm64.zip"
}
