# shellcheck shell=sh
if [ "$DISTRO" = alpine ]; then
    airlock_pkg_install docker docker-cli-buildx docker-cli-compose
else
    # Each release of Debian and Ubuntu splits and names these in its own way.
    set -- docker.io iptables ca-certificates
    for package in docker-cli docker-buildx; do
        if airlock_pkg_available $package; then set -- "$@" $package; fi
    done
    if airlock_pkg_available docker-compose-v2; then set -- "$@" docker-compose-v2; else set -- "$@" docker-compose; fi
    airlock_pkg_install "$@"
fi

rm -f /usr/local/bin/docker
cat >/usr/local/bin/docker <<'WRAPPER'
#!/bin/sh
# The daemon starts with the sandbox, which does not wait for it. So the first command does, for up to a minute.
tries=300
while [ -z "$DOCKER_HOST" ] && [ ! -w /var/run/docker.sock ] && [ $((tries -= 1)) -gt 0 ]; do sleep 0.2; done
exec /usr/bin/docker "$@"
WRAPPER
chmod 755 /usr/local/bin/docker
