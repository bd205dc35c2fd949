// Keeps a store within its limits on the number of checkpoints and on its size.
#pragma once

#include "engine/review/protocol.h"
#include "engine/snapshot/tree.h"

namespace airlock::snapshot {

/// Runs that changed nothing are dropped first, then the oldest checkpoints without a name. The last run's start and
/// stop, the last undo and the newest checkpoint always stay. Nothing may be read from `trees` afterwards.
void applyRetention(const SnapshotRequest& request, Timeline& timeline, Trees& trees);

} // namespace airlock::snapshot
