// Keeps the host's file servers from running out of descriptors, on a kernel that has no share mode to do that.
//
// A server keeps a descriptor for each shared file in the guest's cache, and a kernel with spare memory never evicts
// any.
#pragma once

#include <kj/timer.h>

#include <cstdint>

namespace airlock::guest {

class Reaper;

/// Drops the kernel's caches whenever they have grown by half of `budget`. Never resolves.
kj::Promise<void> keepInodesWithin(uint32_t budget, Reaper& reaper, kj::Timer& timer);

} // namespace airlock::guest
