#!/bin/sh
set -e
[ "$1" = remove ] && [ -e /etc/apparmor.d/airlock ] || exit 0
if aa-enabled --quiet 2>/dev/null; then apparmor_parser --remove /etc/apparmor.d/airlock || true; fi
rm /etc/apparmor.d/airlock
