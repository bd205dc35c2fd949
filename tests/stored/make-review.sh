#!/usr/bin/env bash
# make-review.sh AIRLOCK FILE: has that program write FILE, a tar of a project's checkpoints and of a task without its
# disk. Run it once for each release that changes one of these formats, into a new file.
set -euo pipefail
program=$(realpath "$1")
file=$(realpath -m "$2")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/home" "$work/project/src"
cd "$work/project"
run() { env -i PATH="$PATH" HOME="$work/home" DOCKER_HOST="unix://$work/none" "$@"; }

run git config --global user.name airlock
run git config --global user.email airlock@localhost
echo lost >src/lost
echo old >mine
run git init -q --template= && run git add -A && run git commit -qm stored
start=("$program" start --image builtin:base)
run "${start[@]}" --task stored -- sh -c 'echo one >committed; git add -A; git commit -qm task; echo two >uncommitted'
run "${start[@]}" --detach -- sh -c 'rm src/lost; touch made; chmod +x made; sleep 1000'
until [ -x made ]; do sleep 0.1; done
echo new >mine
run "$program" stop
tar --create --xz --owner=0 --group=0 --numeric-owner --file "$file" --directory "$work"/home/.airlock/projects/* \
    --exclude=.airlock checkpoints tasks
