// Mounts the EROFS files that the host shares: the image's layers, and tools.
#pragma once

#include <filesystem>

namespace airlock::guest {

/// Read-only, with the further mount `flags`. Makes `target` first. Call it before the container's root is entered.
void mountErofs(const std::filesystem::path& file, const std::filesystem::path& target, unsigned long flags,
                bool preferLoopDevice);

} // namespace airlock::guest
