// The results of a scan of the whole share: its repositories, and the symlinks and hard links to protected files.
#pragma once

#include "linux/guard/guard_options.h"

#include <chrono>
#include <set>

namespace airlock::guard {

using InodeId = std::pair<dev_t, ino_t>;

struct Survey {
    /// Directories that have a .git, and git directories.
    std::vector<std::string> workTrees;
    std::vector<std::string> gitDirectories;
    /// Rules for the targets of protected and masked symlinks.
    std::vector<PathRule> symlinkRules;
    std::set<std::string> symlinks;
    /// The protected and masked files that have hard links.
    std::set<std::pair<InodeId, std::string>> hardLinked;
    /// The CPU time that it took.
    std::chrono::nanoseconds duration{};

    /// Skips the directories that it cannot read.
    static Survey take(const ShareTree& tree, const GuardOptions& options);
};

} // namespace airlock::guard
