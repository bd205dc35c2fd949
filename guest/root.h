// The container's root: the image's layers, under a writable layer on the sandbox's disk.
#pragma once

#include "schema/supervisor.capnp.h"

namespace airlock::guest {

/// Mounts the image's share, and each layer from it.
void mountLayers(capnp::List<capnp::Text>::Reader layers);

/// Stacks the layers under the writable one, which is emptied first if it belongs to another image.
void assembleRoot(size_t layerCount, kj::StringPtr imageId);

/// Makes the overlay the root of this process and of the mount namespace. A plain chroot is not enough, since the
/// kernel refuses to create user namespaces inside one.
void enterRoot();

} // namespace airlock::guest
