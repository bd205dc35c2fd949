#!/usr/bin/env bash
# make_mirror.sh PART [IMAGE_TAR] DIR: fills DIR with what the packs download, in a directory for each host.
# The part `debian` is an apt repository for the image. The part `vendors` lays conda-forge's builds of Node.js, uv and
# Python out as their makers publish them.
set -euo pipefail
here=$(dirname "$(readlink -f "$0")")
dir=${!#}
work=$dir/work
mkdir -p "$work"

make_debian() {
    local pool=$dir/mirror.debian.org deb packages
    mkdir -p "$pool/partial" "$work/lists/partial"
    tar -xf "$1" -C "$work" ./etc/apt/sources.list ./var/lib/dpkg/status
    local apt=(apt-get -qy -o "Dir::Etc::SourceList=$work/etc/apt/sources.list" -o Dir::Etc::SourceParts=-
        -o "Dir::State::Lists=$work/lists" -o "Dir::State::Status=$work/var/lib/dpkg/status" -o "Dir::Cache=$work"
        -o "Dir::Cache::Archives=$pool" -o Debug::NoLocking=1 -o Acquire::Check-Valid-Until=false -o Acquire::Retries=3)
    read -ra packages < <(grep -v '^#' "$here/packages.txt" | xargs)
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends "${packages[@]}"
    cd "$pool"
    rm -rf partial lock
    for deb in *%*; do mv "$deb" "${deb//%/}"; done
    for deb in *.deb; do
        dpkg-deb --field "$deb"
        printf 'Filename: ./%s\nSize: %s\nSHA256: %s\n\n' "$deb" "$(stat -c %s "$deb")" "$(sha256sum <"$deb" | cut -c-64)"
    done >Packages
}

# unpack NAME PACKAGE
unpack() {
    micromamba create -qy --always-copy --override-channels -c conda-forge -r "$work/root" -p "$work/$1" "$2"
    (cd "$work/$1" && rm -rf conda-meta include share man ssl etc lib/*.a lib/lib?san* lib/python*/test)
    find "$work/$1" -name __pycache__ -prune -exec rm -rf {} +
}

# publish DIRECTORY PATH
publish() {
    mkdir -p "$(dirname "$dir/$2")"
    tar -C "$work" -c "$1" | gzip -1 >"$dir/$2"
    (cd "$(dirname "$dir/$2")" && sha256sum "${2##*/}" >"${2##*/}.sha256")
}

make_vendors() {
    local machine cpu=x64 version name
    machine=$(uname -m)
    [ "$machine" = x86_64 ] || cpu=arm64

    unpack node nodejs=20
    version=$("$work/node/bin/node" --version)
    name=node-$version-linux-$cpu
    mv "$work/node" "$work/$name"
    publish "$name" "nodejs.org/dist/$version/$name.tar.gz"
    mv "$dir/nodejs.org/dist/$version/"{"$name.tar.gz.sha256",SHASUMS256.txt}

    unpack uv uv
    name=uv-$machine-unknown-linux-gnu
    mkdir "$work/$name"
    cp "$work"/uv/bin/uv{,x} "$work/$name"
    publish "$name" "github.com/astral-sh/uv/releases/latest/download/$name.tar.gz"

    unpack python python=3.12
    publish python github.com/python.tar.gz
    # For UV_PYTHON_DOWNLOADS_JSON_URL, since uv knows the checksums of the builds that it would choose.
    "$work/python/bin/python3" -B - "$machine" >"$dir/github.com/pythons.json" <<'PYTHON'
import json, sys
major, minor, patch = sys.version_info[:3]
print(json.dumps({f"cpython-{major}.{minor}.{patch}-linux-{sys.argv[1]}-gnu": {
    "name": "cpython", "arch": {"family": sys.argv[1], "variant": None}, "os": "linux", "libc": "gnu", "major": major,
    "minor": minor, "patch": patch, "prerelease": "", "url": "https://github.com/python.tar.gz", "sha256": None, "variant": None}}))
PYTHON
}

"make_$1" "${@:2}"
rm -rf "$work"
chmod -R a+rX "$dir"
