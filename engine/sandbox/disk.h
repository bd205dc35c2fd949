// The sandbox's disk: a sparse ext4 image. Nothing on it is discarded without consent.
#pragma once

#include "engine/sandbox/services.h"
#include "engine/sandbox/state_folder.h"

namespace airlock {

struct Image;

/// Makes, grows or replaces the disk so that it has `size` and suits `image`. The guest does the
/// rest at boot: it grows the file system, and drops the changes made over another image.
void prepareDisk(const StateFolder& state, const std::optional<RunRecord>& lastRun, uint64_t size, const Image& image,
                 const StartOptions& options, Services services);

} // namespace airlock
