# shellcheck shell=sh
build=uv-$ARCH-unknown-linux-gnu
[ "$LIBC" = glibc ] || build=uv-$ARCH-unknown-linux-musl
archive=https://github.com/astral-sh/uv/releases/latest/download/$build.tar.gz
airlock_fetch_checked "$archive" "$AIRLOCK_PACK_TMPDIR/uv.tar.gz" "$archive.sha256"
airlock_unpack "$AIRLOCK_PACK_TMPDIR/uv.tar.gz" "$AIRLOCK_PACK_TMPDIR/uv"
install -m 755 "$AIRLOCK_PACK_TMPDIR/uv/uv" "$AIRLOCK_PACK_TMPDIR/uv/uvx" /usr/local/bin

export UV_PYTHON_INSTALL_DIR=/usr/local/lib/uv/python UV_NO_CACHE=1
mkdir -p $UV_PYTHON_INSTALL_DIR
case $AIRLOCK_PACK_ARG_PYTHON_VERSION in
none) ;;
*)
    set -- "$AIRLOCK_PACK_ARG_PYTHON_VERSION"
    [ "$1" != latest ] || set -- cpython
    uv python install --no-bin "$1" || airlock_fail 13 "Cannot install Python $1. Check python-version."
    python=$(realpath "$(uv python find --managed-python --no-project "$1")")
    home=${python%/bin/*}
    ln -sfn "$home" /usr/local/lib/uv/default
    for name in python python3; do ln -sf "$python" /usr/local/bin/$name; done
    rm -f "$home"/lib/*/EXTERNALLY-MANAGED # this Python is the sandbox's own, so pip may add to it
    chmod a+w "$home/bin" "$home"/lib/*/site-packages
    python3 --version
    ;;
esac
chmod -f a+w $UV_PYTHON_INSTALL_DIR $UV_PYTHON_INSTALL_DIR/.lock $UV_PYTHON_INSTALL_DIR/.temp || true
