// The container's root: the image's layers, under a writable layer on the sandbox's disk.
#pragma once

#include "schema/supervisor.capnp.h"

#include <kj/io.h>

namespace airlock::guest {

/// Mounts the disk, grown to the size of its device, and returns its top folder.
kj::AutoCloseFd mountDisk();

/// Mounts the image's share, and each layer from it.
void mountLayers(capnp::List<capnp::Text>::Reader layers);

/// Stacks the layers under the writable one, which is emptied first if it belongs to another image.
void assembleRoot(size_t layerCount, kj::StringPtr imageId);

/// Makes the stack this process's root, and the mount namespace's. A bare chroot would not do: the
/// kernel refuses user namespaces inside one.
void enterRoot();

/// Writes everything out and leaves the disk clean. Nothing can write to it afterwards.
void closeDisk(int disk);

} // namespace airlock::guest
