// The images of a local Docker daemon, through the Engine API. Podman's service speaks it too.
#pragma once

#include "engine/image/blob_source.h"
#include "engine/image/http.h"

namespace airlock {

class NoSuchImage : public ImageUnavailable {
public:
    NoSuchImage() : ImageUnavailable("Docker has no such image. Build or pull it there first.") {}
};

class DockerDaemon {
public:
    /// Uses DOCKER_HOST or the Docker context, else the first of the usual sockets. Throws ImageUnavailable if there
    /// is no daemon.
    explicit DockerDaemon(const Environment& environment);
    /// Uses CONTAINER_HOST, else Podman's usual socket.
    static DockerDaemon ofPodman(const Environment& environment);

    /// Throws ImageUnavailable if the daemon does not respond.
    std::string imageId(const std::string& name, const PullOptions& options) const;
    /// What `docker save` would write.
    BlobReader save(const std::string& id, const PullOptions& options) const;

private:
    HttpResponse get(const std::string& path, const PullOptions& options) const;

    std::string address;
};

} // namespace airlock
