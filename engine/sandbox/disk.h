// The sandbox's disk: a sparse ext4 image. Nothing on it is discarded without consent.
#pragma once

#include "engine/project/state_folder.h"
#include "engine/sandbox/services.h"

namespace airlock {

struct Image;

/// What the disk's changes are said to lie on. The built-in image changes with airlock's version, and
/// an upgrade must not cost anyone their disk, so all of its versions count as one.
std::string baseOf(const Image& image);

/// Makes, grows or replaces the disk so that it has `size` and suits `image`. The guest does the
/// rest at boot: it grows the file system, and drops the changes made over another image.
void prepareDisk(const StateFolder& state, const std::optional<RunRecord>& lastRun, uint64_t size, const Image& image,
                 const StartOptions& options, Services services);

} // namespace airlock
