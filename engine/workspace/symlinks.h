// Resolves a host path, and records the symlinks that it passes through.
#pragma once

#include <filesystem>
#include <functional>
#include <vector>

namespace airlock {

/// Maps an absolute host path to the path at which this process sees it. Empty if this process cannot see it.
using PathLocator = std::function<std::filesystem::path(const std::filesystem::path&)>;

struct ResolvedPath {
    /// Contains no symlinks, and need not exist. Empty if the chain of symlinks is longer than any kernel follows.
    std::filesystem::path target;
    std::vector<std::filesystem::path> symlinks;
};

/// `path` is absolute. Without a locator, the host's paths are this process's own.
ResolvedPath resolveSymlinks(std::filesystem::path path, const PathLocator& locate = {});

} // namespace airlock
