#!/usr/bin/env bash
# build.sh SOURCE_TARBALL OUT: builds the guest kernel into OUT/vmlinux, with OUT/config beside it.
set -euo pipefail
tarball=$1
out=$2
here=$(cd "$(dirname "$0")" && pwd)
fragments=("$here/common.config" "$here/$(uname -m).config")

# The tree outlives a failure or an interruption, so that make resumes.
tree=$out.tree
if [ ! -e "$tree/.unpacked" ]; then
    rm -rf "$tree"
    mkdir -p "$tree"
    tar -xf "$tarball" -C "$tree" --strip-components=1 --no-same-owner
    touch "$tree/.unpacked"
fi
cd "$tree"

export KBUILD_BUILD_USER=airlock KBUILD_BUILD_HOST=airlock KBUILD_BUILD_VERSION=1
export KBUILD_BUILD_TIMESTAMP='Thu Jan  1 00:00:00 UTC 1970'
make -s tinyconfig
scripts/kconfig/merge_config.sh -m .config "${fragments[@]}" >/dev/null
make -s olddefconfig

# Kconfig silently drops an option whose dependencies are not met.
dropped=$(grep -hE '^CONFIG_' "${fragments[@]}" | while read -r option; do
    case $option in
    *=n) ! grep -q "^${option%=n}=" .config ;;
    *) grep -qxF "$option" .config ;;
    esac || echo "$option"
done)
if [ -n "$dropped" ]; then
    printf 'These options did not reach the configuration; add what they depend on:\n%s\n' "$dropped" >&2
    exit 1
fi

make -j"$(nproc)" vmlinux
strip -o "$out/vmlinux" vmlinux
cp .config "$out/config"
cd /
rm -rf "$tree"
