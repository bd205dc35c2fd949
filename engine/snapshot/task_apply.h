// Brings a task's work into the project's repository as a branch. Only objects and refs are written there.
#pragma once

#include "engine/review/protocol.h"

namespace airlock::snapshot {

/// A dry run only finds out whether there is new work, and what would be left out.
ApplyOutcome applyTask(const SnapshotRequest& request);

} // namespace airlock::snapshot
