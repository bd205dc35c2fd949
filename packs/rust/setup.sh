# shellcheck shell=sh
if [ "$LIBC" = musl ]; then
    command -v cc >/dev/null || airlock_pkg_install gcc musl-dev
    target=$ARCH-unknown-linux-musl
else
    command -v cc >/dev/null || airlock_pkg_install gcc libc6-dev
    target=$ARCH-unknown-linux-gnu
fi
installer=$AIRLOCK_PACK_TMPDIR/rustup-init
url=https://static.rust-lang.org/rustup/dist/$target/rustup-init
airlock_fetch_checked "$url" "$installer" "$url.sha256"
chmod 755 "$installer"

export RUSTUP_HOME=/usr/local/rustup CARGO_HOME=/usr/local/cargo
set -- --default-toolchain "$AIRLOCK_PACK_ARG_TOOLCHAIN"
[ "$2" = none ] || set -- "$@" --component clippy --component rustfmt
"$installer" -y --no-modify-path --profile minimal "$@" || airlock_fail 13 "Cannot install Rust $2. Check toolchain."
chmod -R a+w $RUSTUP_HOME $CARGO_HOME # whoever the image's user is
ln -sf $CARGO_HOME/bin/* /usr/local/bin
