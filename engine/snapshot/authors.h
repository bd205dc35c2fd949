// Who has changed which file between two checkpoints.
#pragma once

#include "engine/review/changes.h"
#include "engine/review/timeline.h"
#include "engine/snapshot/tree.h"

#include <map>

namespace airlock::snapshot {

class Authors {
public:
    /// Loads the authors that are stored in `checkpoint`.
    static Authors of(const Checkpoint& checkpoint, const Objects& objects);
    /// Returns the id for Checkpoint::authors.
    std::string store(Objects& objects) const;

    Author of(const std::string& path) const;
    /// Merges in the authors of later changes.
    void append(const Authors& later);

    /// Also includes some refs that ended up unchanged, and left-out directories in which the guest has changed files.
    std::map<std::string, Author> byPath;
};

/// What the guards have recorded during a run.
struct RunJournal {
    static constexpr int64_t unknownTime = -1;

    /// Empty if there was no guard.
    std::string records;
    /// A guard has given up, so the guest may have changed more.
    bool isIncomplete = false;
    int64_t lastGuestChange = 0;
    /// When the guards ended, or 0 while they run.
    int64_t guardsEnded = 0;
    /// The host's paths of the work tree and of the repository outside it.
    std::string workTree;
    std::string repository;

    static RunJournal read(const CheckpointStore& store, const Timeline& timeline);
};

/// For the changes from `previous`, whose tree is `before`, to `after`. Without a journal no sandbox has run.
Authors findAuthors(const std::optional<RunJournal>& journal, const Checkpoint& previous, const Entry& before,
                    const Entry& after, Trees& trees);

} // namespace airlock::snapshot
