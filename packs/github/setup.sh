# shellcheck shell=sh
if [ "$DISTRO" = alpine ]; then airlock_pkg_install git github-cli; else airlock_pkg_install git gh ca-certificates; fi
