// Where a path on the host leads, and through which symlinks.
#pragma once

#include <filesystem>
#include <functional>
#include <vector>

namespace airlock {

/// Where this process finds an absolute path of the host's. Empty if that is out of its sight.
using PathLocator = std::function<std::filesystem::path(const std::filesystem::path&)>;

struct ResolvedPath {
    /// Free of symlinks. It need not exist. Empty after more symlinks than any kernel follows.
    std::filesystem::path target;
    std::vector<std::filesystem::path> symlinks;
};

/// `path` is absolute. Without a locator, the host's paths are this process's own.
ResolvedPath resolveSymlinks(std::filesystem::path path, const PathLocator& locate = {});

} // namespace airlock
