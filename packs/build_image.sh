# shellcheck shell=sh
# Builds /input/Dockerfile with buildah, and writes the image to stdout. The arguments are for `buildah build`.
set -eu
work=/airlock/disk

# The proxy's certificate authority reaches RUN through a volume and variables, so that the image gets none of it.
trust=/run/airlock-build
mkdir -p $trust
cp -L /etc/airlock/bundle.crt /etc/airlock/ca.crt $trust
echo "Acquire::https::CaInfo \"$trust/bundle.crt\";" >$trust/apt.conf
echo "ca_certificate = $trust/bundle.crt" >$trust/wgetrc
for name in SSL_CERT_FILE CURL_CA_BUNDLE REQUESTS_CA_BUNDLE PIP_CERT GIT_SSL_CAINFO CARGO_HTTP_CAINFO; do
    set -- "--env=$name=$trust/bundle.crt" "$@"
done
set -- "--env=NODE_EXTRA_CA_CERTS=$trust/ca.crt" "--env=APT_CONFIG=$trust/apt.conf" "--env=SYSTEM_WGETRC=$trust/wgetrc" "$@"

# overlayfs cannot lie on the root file system, which is one itself.
printf '[storage]\ndriver = "overlay"\ngraphroot = "%s"\nrunroot = "/run/containers"\n' $work/storage >$work/storage.conf
echo 'unqualified-search-registries = ["docker.io"]' >$work/registries.conf
export CONTAINERS_STORAGE_CONF=$work/storage.conf CONTAINERS_REGISTRIES_CONF=$work/registries.conf TMPDIR=$work

# Docker's format, because OCI's has no SHELL. The VM is the boundary, so a chroot is enough.
buildah build --isolation=chroot --format=docker --volume=$trust:$trust:ro --file=/input/Dockerfile --tag=built "$@" >&2
buildah push --quiet built docker-archive:$work/image.tar >&2
cat $work/image.tar
