#!/usr/bin/env bash
# with_arm64.sh EMULATOR ROOT COMMAND...: runs the command where arm64 programs start under qemu-user, with the
# libraries in ROOT. It registers the emulator in a user namespace of its own, which needs Linux 6.7.
set -euo pipefail
if [ "$1" != --inside ]; then
    exec unshare --user --map-root-user --mount "$0" --inside "$(id -u)" "$(id -g)" "$@"
fi
user=$2 group=$3 emulator=$4 root=$5
shift 5

work=$(mktemp -d)
mkdir "$work/binfmt" "$work/lib"
if ! mount -t binfmt_misc none "$work/binfmt"; then
    echo "error: cannot register qemu-user in a user namespace. This needs Linux 6.7 or later." >&2
    exit 1
fi
# The header of a little-endian ELF64 executable or shared object for arm64.
magic='\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x02\x00\xb7\x00'
mask='\xff\xff\xff\xff\xff\xff\xff\x00\xff\xff\xff\xff\xff\xff\xff\xff\xfe\xff\xff\xff'
printf '%s' ":arm64:M::$magic:$mask:$emulator:FP" >"$work/binfmt/register"

# As on a multiarch system. The suites clear their programs' environment, so QEMU_LD_PREFIX would not reach those.
ln -s "$root"/usr/lib/{aarch64-linux-gnu,ld-linux-aarch64.so.1} "$work/lib"
mount -t overlay -o "lowerdir=$work/lib:/usr/lib" none /usr/lib

export ARM64_ROOT=$root
exec unshare --user --map-user="$user" --map-group="$group" "$@"
