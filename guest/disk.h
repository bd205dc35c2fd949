// The sandbox's disk. Its layout is a stored format: see "The disk" in docs/internals/architecture.md.
#pragma once

#include "guest/filesystem.h"

namespace airlock::guest {

inline constexpr const char* diskPath = "/mnt/disk";
/// The block size of the disk, and of the image's layers.
inline constexpr unsigned blockBytes = 4096;

/// Mounts the disk, and returns its root directory.
kj::AutoCloseFd mountDisk();
/// Grows the file system to the size of its device.
void growDisk(int disk);

/// Mounts the cache directory `name` at `target`, and creates it first if necessary.
void mountCache(int disk, const std::filesystem::path& name, const std::filesystem::path& target, Owner owner);

/// Tells the host which of the disk's blocks are free.
void trimDisk(int disk);

/// Flushes everything and leaves the file system clean. Nothing can write to it afterwards.
void closeDisk(int disk);

} // namespace airlock::guest
