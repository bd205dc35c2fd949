// Tools: programs that the host provides beside the image, each read-only at /airlock/tools/NAME. Nothing of them is
// stored on the disk.
#pragma once

#include "guest/head_start.h"
#include "schema/supervisor.capnp.h"

#include <optional>

namespace airlock::guest {

class Tools {
public:
    /// Starts to mount them on another thread.
    explicit Tools(capnp::List<capnp::Text>::Reader names);

    /// Call it before the container's root is entered. Throws if a tool cannot be mounted.
    void finishMounting();

    /// Makes them visible. Call it inside the container's root.
    void attach() const;

private:
    std::optional<HeadStart> mounting;
    kj::AutoCloseFd tree;
};

} // namespace airlock::guest
