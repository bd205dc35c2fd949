// Reads a work tree into the store. Only the files that have changed since the last checkpoint are opened.
#pragma once

#include "engine/snapshot/ignore_rules.h"
#include "engine/snapshot/tree.h"

namespace airlock::snapshot {

struct ScanBasis {
    /// The last checkpoint's top directory, if there is one, and when its scan began.
    Entry previous;
    int64_t previousTime = 0;
    /// Paths in these trees stay covered, even in a directory that has since grown too large.
    std::vector<Entry> covered;
    std::filesystem::path repository;
    /// Files with this name are not stored, but are listed in ScanResult::drafts.
    std::string draftName;
};

struct ScanResult {
    Entry root;
    std::vector<std::string> drafts;
    /// The project as a whole is too large, so that any file may have been left out.
    bool isPastLimits = false;
};

ScanResult scanWorkTree(const SnapshotRequest& request, const ScanBasis& basis, Trees& trees, IgnoreRules& rules);

} // namespace airlock::snapshot
