#!/usr/bin/env bash
# make.sh AIRLOCK DIRECTORY: has that program write DIRECTORY/state.tar.xz for DIRECTORY/airlock.toml: both kinds of vault
# file, the SSH host key, and a project's state with its disk. Run it once for each release, into a new directory.
set -euo pipefail
program=$(realpath "$1")
directory=$(realpath "$2")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/home/.airlock" "$work/project"
cd "$work/project"
cp "$directory/airlock.toml" .
airlock() { env -i HOME="$work/home" DOCKER_HOST="unix://$work/none" AIRLOCK_VAULT_PASSPHRASE=stored "$program" "$@"; }

for storage in file encrypted-file; do
    echo "vault.storage = '$storage'" >../home/.airlock/settings.toml
    echo sécret | airlock secrets add SAVED --stdin --yes
done
airlock start --image builtin:base -- sh -c 'echo installed >/installed; echo kept >/airlock/disk/kept
    echo cached >~/cache/entry; rm /bin/vi /usr/bin/vi 2>/dev/null; curl -s http://stored.test/'
airlock ssh-config >/dev/null
tar --create --xz --sparse --owner=0 --group=0 --numeric-owner --file "$directory/state.tar.xz" --directory "$work" \
    --exclude=made-here --exclude=lock home/.airlock/{vault.default{,.enc}.json,ssh} project/.airlock/sandbox
