// The container's root: the image's layers, under a writable layer on the sandbox's disk.
#pragma once

#include "guest/filesystem.h"
#include "schema/supervisor.capnp.h"

namespace airlock::guest {

/// Mounts the disk, and returns its top folder.
kj::AutoCloseFd mountDisk();
/// To the size of its device.
void growDisk(int disk);

/// Mounts the image's share, and each layer from it.
void mountLayers(capnp::List<capnp::Text>::Reader layers);

/// Stacks the layers under the writable one, which is emptied first if it belongs to another image.
void assembleRoot(size_t layerCount, kj::StringPtr imageId);

/// Makes the stack this process's root, and the mount namespace's. A bare chroot would not do: the
/// kernel refuses user namespaces inside one.
void enterRoot();

/// Mounts the folder `name` of the disk's caches, which is made if need be.
void mountCache(int disk, const std::filesystem::path& name, const std::filesystem::path& target, Owner owner);

/// Tells the host which of the disk's blocks are free.
void trimDisk(int disk);

/// Writes everything out and leaves the disk clean. Nothing can write to it afterwards.
void closeDisk(int disk);

} // namespace airlock::guest
