# shellcheck shell=sh
if [ "$DISTRO" = alpine ]; then
    airlock_pkg_install git openssh-client-default ca-certificates
else
    airlock_pkg_install git openssh-client ca-certificates less
fi
