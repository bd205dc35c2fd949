// Lists the changes between two checkpoints, and writes their diff.
#pragma once

#include "engine/snapshot/history.h"

namespace airlock::snapshot {

inline constexpr size_t maxListedFiles = 100'000;

/// `range` is a result of History::resolve().
Changes listChanges(History& history, const std::vector<Checkpoint>& range);

/// In git's format. Names are made printable, and the content is as it is in the files.
std::string writePatch(History& history, const std::vector<Checkpoint>& range);

FileChange::Kind kindOfChange(const Entry& before, const Entry& after);

} // namespace airlock::snapshot
