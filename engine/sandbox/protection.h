// The paths that the guest may read but not change, and those that it may not even read.
#pragma once

#include "engine/config/config.h"

namespace airlock {

/// All paths are absolute, and free of links but for their last part. They need not exist.
struct Protection {
    /// Whatever the next start or the host's git would obey.
    std::vector<std::filesystem::path> guarded;
    /// Masks, and airlock's own state, settings and cache.
    std::vector<std::filesystem::path> hidden;
    /// If the project is a linked worktree or a submodule, the repository that it belongs to.
    std::optional<std::filesystem::path> outerRepository;

    /// Changes nothing. A mask that is not a folder of the project is an Error.
    static Protection of(const Config& config, const std::filesystem::path& project, const std::filesystem::path& home,
                         const std::filesystem::path& cache);
};

/// Every link that is followed to reach `path`, in whichever hop.
std::vector<std::filesystem::path> linksOnTheWayTo(const std::filesystem::path& path);

} // namespace airlock
