// Makes a task's private copy of the project: its files, except those that git ignores, and its repository.
//
// The copy shares no file with the project, since a guest could write through a hard link.
#pragma once

#include "engine/review/protocol.h"

namespace airlock::snapshot {

/// Copies the project into the empty work tree. Returns the paths that could not be copied.
std::vector<PathNote> copyProject(const SnapshotRequest& request);

} // namespace airlock::snapshot
