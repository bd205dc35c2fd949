#!/usr/bin/env bash
# bootstrap.sh SUITE MIRROR PACKAGE...: writes a Debian system with those packages to stdout, as a tar.
# An empty MIRROR leaves the choice to mmdebstrap.
set -euo pipefail
suite=$1
mirror=$2
shift 2
exec mmdebstrap --variant=apt --format=tar --include="$*" \
    --aptopt='Acquire::Retries "3"' --aptopt='Acquire::Check-Valid-Until "false"' \
    --dpkgopt=force-unsafe-io \
    --dpkgopt='path-exclude=/usr/share/man/*.gz' --dpkgopt='path-exclude=/usr/share/locale/*' \
    --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-include=/usr/share/doc/*/copyright' \
    "$suite" - ${mirror:+"$mirror"}
