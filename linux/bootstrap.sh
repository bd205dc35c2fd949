#!/usr/bin/env bash
# bootstrap.sh MIRROR PACKAGE...: writes a Debian 13 system with those packages to stdout, as a tar.
# An empty MIRROR leaves the choice to mmdebstrap.
set -euo pipefail
mirror=$1
shift
exec mmdebstrap --variant=apt --format=tar --include="$*" \
    --aptopt='Acquire::Retries "3"' --aptopt='Acquire::Check-Valid-Until "false"' \
    --dpkgopt=force-unsafe-io \
    --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
    --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-include=/usr/share/doc/*/copyright' \
    trixie - ${mirror:+"$mirror"}
