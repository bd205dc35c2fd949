#!/bin/sh
# Only AppArmor 4 restricts user namespaces, and older versions cannot parse the profile.
set -e
[ "$1" = configure ] && [ -e /etc/apparmor.d/abi/4.0 ] || exit 0
cp /usr/lib/airlock/share/airlock/apparmor /etc/apparmor.d/airlock
if aa-enabled --quiet 2>/dev/null; then apparmor_parser --replace /etc/apparmor.d/airlock || true; fi
