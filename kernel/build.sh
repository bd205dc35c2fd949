#!/usr/bin/env bash
# build.sh SOURCE_TARBALL MACHINE OUT: builds the guest kernel for x86_64 or aarch64 into OUT/vmlinux, with
# OUT/config beside it. For aarch64 that file is the raw Image, which is what its boot loaders take.
set -euo pipefail
tarball=$1
machine=$2
out=$3
here=$(cd "$(dirname "$0")" && pwd)
fragments=("$here/common.config" "$here/$machine.config")

# The tree outlives a failure or an interruption, so that make resumes.
tree=$out.tree
if [ ! -e "$tree/.unpacked" ]; then
    rm -rf "$tree"
    mkdir -p "$tree"
    xz -dc -T0 "$tarball" | tar -x -C "$tree" --strip-components=1 --no-same-owner
    # The ceiling keeps git from taking the tree for a part of some repository above it.
    (cd "$tree" && GIT_CEILING_DIRECTORIES=$(dirname "$PWD") git apply "$here"/patches/*.patch)
    touch "$tree/.unpacked"
fi
cd "$tree"

export ARCH=${machine/aarch64/arm64}
[ "$machine" = "$(uname -m)" ] || export LLVM=-19
export KBUILD_BUILD_USER=airlock KBUILD_BUILD_HOST=airlock KBUILD_BUILD_VERSION=1
export KBUILD_BUILD_TIMESTAMP='Thu Jan  1 00:00:00 UTC 1970'
# With ccache, a change to the patches costs minutes and not a whole build.
if [ -z "${LLVM:-}" ] && command -v ccache >/dev/null; then make() { command make CC='ccache gcc' "$@"; }; fi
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

if [ "$machine" = aarch64 ]; then
    make -j"$(nproc)" Image
    cp arch/arm64/boot/Image "$out/vmlinux"
else
    make -j"$(nproc)" vmlinux
    "${LLVM:+llvm-}strip${LLVM:-}" -o "$out/vmlinux" vmlinux
fi
cp .config "$out/config"
cd /
rm -rf "$tree"
