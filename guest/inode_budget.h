// Keeps the host's file servers from running out of descriptors, on a kernel that has no share mode to do that.
//
// They hold one for each shared file that the guest has in its cache, and with memory to spare the
// kernel would never let one go.
#pragma once

#include <kj/timer.h>

#include <cstdint>

namespace airlock::guest {

class Reaper;

/// Drops the kernel's caches whenever they have grown by half of `budget`. Never resolves.
kj::Promise<void> keepInodesWithin(uint32_t budget, Reaper& reaper, kj::Timer& timer);

} // namespace airlock::guest
