#!/usr/bin/env bash
# host_smoke.sh AIRLOCK: the suites run inside the toolchain; this shows that the built programs also
# boot a VM on the host as it is, with nothing in their environment.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/home" "$scratch/project"
cd "$scratch/project"
printf '[vm]\nimage = "builtin:base"\nmemory = "512 MB"\n[network]\npolicy = "deny-always"\n' >airlock.toml

bare=(env -i HOME="$scratch/home" DOCKER_HOST="unix://$scratch/none")
output=$("${bare[@]}" "$1" start -q -- sh -c 'uname -r; curl --version; echo written >file' </dev/null)
if [[ $output != *-airlock* || $output != *HTTP2* || $(cat file) != written ]]; then
    printf 'The sandbox printed:\n%s\n' "$output" >&2
    exit 1
fi

"${bare[@]}" LC_ALL=C.UTF-8 QT_QPA_PLATFORM=offscreen "$1-gui" . &
app=$!
until "${bare[@]}" "$1" exec true </dev/null 2>/dev/null; do
    if ! kill -0 $app || [ $SECONDS -gt 300 ]; then
        echo "The app did not start the sandbox." >&2
        kill $app
        exit 1
    fi
    sleep 0.5
done
kill $app
wait $app
