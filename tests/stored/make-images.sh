#!/usr/bin/env bash
# make-images.sh AIRLOCK FILE: has that program pull a small image from a registry on loopback, and writes its image
# cache to FILE. Run it with `./dev inside`, once for each release that changes the format, into a new file.
set -euo pipefail
program=$(realpath "$1")
file=$(realpath -m "$2")
work=$(mktemp -d)
cd "$work"
mkdir home project lower upper
address=127.0.0.1:5000
echo "{version: 0.1, storage: {inmemory: {}}, http: {addr: '$address'}}" >registry.yml
docker-registry serve registry.yml >/dev/null 2>&1 &
trap 'kill $!; rm -rf "$work"' EXIT

umoci init --layout layout
umoci new --image layout:1
umoci config --image layout:1 --config.env STORED=yes
for layer in lower upper; do
    echo $layer >$layer/$layer
    umoci insert --image layout:1 $layer /
done
skopeo --insecure-policy copy --quiet --retry-times 5 --dest-tls-verify=false oci:layout:1 docker://$address/stored:1

cd project
echo "vm = {image = {name = '$address/stored:1', insecure = true}, memory = '512 MB'}" >airlock.toml
# The image has no programs, so the command fails after the pull.
env -i HOME="$work/home" DOCKER_HOST="unix://$work/none" "$program" start -- none || [ $? = 127 ]
tar --create --xz --owner=0 --group=0 --numeric-owner --file "$file" --directory "$work/home/.cache/airlock" oci
