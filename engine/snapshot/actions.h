// What airlock-snapshot does for each request.
#pragma once

#include "engine/review/protocol.h"

namespace airlock::snapshot {

/// Call setUpLibgit() first. A failure is an Error.
SnapshotReply perform(const SnapshotRequest& request);

} // namespace airlock::snapshot
