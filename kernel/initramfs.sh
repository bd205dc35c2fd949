#!/usr/bin/env bash
# initramfs.sh INIT OUT [STRIP]: packs the static program INIT as /init. The archive is not compressed:
# inflating it would take an emulated CPU longer than reading it does.
set -euo pipefail
tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT
"${3:-strip}" -o "$tree/init" "$1"
chmod 755 "$tree/init"
touch -d @0 "$tree/init"
echo init | cpio --quiet --create --format=newc --reproducible --owner=0:0 --directory="$tree" >"$2.new"
mv "$2.new" "$2"
