// Mounts the EROFS files that the host shares: the image's layers, and tools.
#pragma once

#include <filesystem>

namespace airlock::guest {

enum class ErofsAccess {
    /// Quick to mount, but the guest caches each page twice.
    Buffered,
    /// As quick, and each page is cached once, if the kernel has EROFS's `directio` option.
    Direct,
    /// Slow to mount. Each page is cached once.
    LoopDevice,
};

/// Read-only, with the further mount `flags`. Makes `target` first. Call it before the container's root is entered.
void mountErofs(const std::filesystem::path& file, const std::filesystem::path& target, unsigned long flags,
                ErofsAccess preferred);

} // namespace airlock::guest
