#!/usr/bin/env bash
# host_smoke.sh AIRLOCK: the suites run inside the toolchain; this shows that the built program also
# boots a VM on the host as it is, with nothing in its environment.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/home" "$scratch/project"
cd "$scratch/project"
printf '[vm]\nimage = "builtin:base"\nmemory = "512 MB"\n[network]\npolicy = "deny-always"\n' >airlock.toml

output=$(env -i HOME="$scratch/home" DOCKER_HOST="unix://$scratch/none" \
    "$1" start -q -- sh -c 'uname -r; curl --version; echo written >file' </dev/null)
if [[ $output != *-airlock* || $output != *HTTP2* || $(cat file) != written ]]; then
    printf 'The sandbox printed:\n%s\n' "$output" >&2
    exit 1
fi
