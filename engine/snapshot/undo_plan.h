// Works out what an undo is to do, and what it must keep.
#pragma once

#include "engine/snapshot/history.h"

#include <set>

namespace airlock::snapshot {

/// The reason to keep a change in which the sandbox had no part.
inline constexpr const char* changedByUser = "you changed it";

struct UndoStep {
    /// The entry after the changes, the entry that the undo should produce, and the current entry.
    Entry left;
    Entry target;
    Entry present;
    /// Why the path does not go all the way back. Empty if it does.
    std::string keptBecause;
    /// The content to write, if no checkpoint has it.
    std::optional<std::string> content;

    bool isNeeded() const { return content || !present.isSameAs(target); }
    void keep(std::string reason) {
        target = present;
        keptBecause = std::move(reason);
    }
};

struct UndoPlan {
    /// The first and the last checkpoint of the changes, and the work tree as it is.
    Entry before;
    Entry after;
    Entry present;
    /// Sorted by path, so a directory comes before its contents.
    std::map<std::string, UndoStep> steps;
    /// The root of each checkpoint in the range, oldest first.
    std::vector<Entry> roots;
    /// The paths that the user may have changed among those changes.
    std::set<std::string> foreign;
    /// The files that have no step, and have changed after `after`.
    std::vector<PathNote> changedLater;
    std::vector<PathNote> problems;
    bool hasFailedSteps = false;

    /// Plans to revert the changes after the first checkpoint of `range`. `isResumed` means that an earlier undo was
    /// killed part way.
    static UndoPlan make(History& history, const std::vector<Checkpoint>& range, const Entry& present, bool isResumed);

    UndoOutcome outcome() const;
};

} // namespace airlock::snapshot
