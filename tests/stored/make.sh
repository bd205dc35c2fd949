#!/usr/bin/env bash
# make.sh AIRLOCK FOLDER: has that program write FOLDER/state.tar.xz for FOLDER/airlock.toml: both kinds of vault
# file, and a project's state with its disk. Run it once for each release that changes a format, into a new folder.
set -euo pipefail
program=$(realpath "$1")
folder=$(realpath "$2")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/home/.airlock" "$work/project"
cd "$work/project"
cp "$folder/airlock.toml" .
airlock() { env -i HOME="$work/home" DOCKER_HOST="unix://$work/none" AIRLOCK_VAULT_PASSPHRASE=stored "$program" "$@"; }

for storage in file encrypted-file; do
    echo "vault.storage = '$storage'" >../home/.airlock/settings.toml
    echo sécret | airlock secrets add SAVED --stdin --yes
done
airlock start --image builtin:base -- sh -c 'echo installed >/installed; echo kept >/airlock/disk/kept
    echo cached >~/cache/entry; rm /bin/vi /usr/bin/vi 2>/dev/null; curl -s http://stored.test/'
tar --create --xz --sparse --owner=0 --group=0 --numeric-owner --file "$folder/state.tar.xz" --directory "$work" \
    --exclude=made-here --exclude=lock home/.airlock/vault.default{,.enc}.json project/.airlock/sandbox
