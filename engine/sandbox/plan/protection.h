// The paths that the guest may read but not change, and those that it may not even read.
#pragma once

#include "engine/config/config.h"
#include "engine/host/environment.h"
#include "engine/vm/machine.h"

#include <set>

namespace airlock {

/// All paths are absolute, and only their last component may be a symlink. They need not exist.
struct Protection {
    /// Whatever the next start or the host's git would obey.
    std::vector<std::filesystem::path> guarded;
    /// The paths in `guarded` that the guard recognises by itself. It lets the guest change them where that is safe.
    std::set<std::filesystem::path> gitFiles;
    /// airlock's own state, settings and cache.
    std::vector<std::filesystem::path> hidden;
    /// The masks that name a directory.
    std::vector<std::filesystem::path> maskedDirectories;
    GuardRules rules;
    /// Only for a host that has no guard: the directories to make for masks that do not exist, and the files that the
    /// host runs, as far as they are named without a wildcard.
    std::vector<std::filesystem::path> absentMasks;
    std::vector<std::filesystem::path> hostRunPaths;

    /// Changes nothing. A mask that leads out of the project, or a git config that git would refuse, is an Error.
    static Protection of(const Config& config, const std::filesystem::path& project, const std::filesystem::path& home,
                         const std::filesystem::path& cache, const Environment& environment = {});

    /// For a host that has no guard: turns the rules into the paths that match them now.
    void fixToPresentFiles(const std::filesystem::path& project);
};

} // namespace airlock
