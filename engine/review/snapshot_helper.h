// Runs airlock-snapshot for one sandbox's work tree.
#pragma once

#include "engine/review/protocol.h"
#include "engine/state/sandbox_layout.h"

#include <stop_token>

namespace airlock {

class Backend;
struct Environment;
struct Installation;

/// All of it must outlive what it is given to.
struct ReviewHost {
    const Environment& environment;
    const Installation& installation;
    Backend& backend;
};

/// A request with all filled in that does not depend on its action.
SnapshotRequest requestFor(const SandboxLayout& layout, const ReviewHost& host);

/// Blocks until the helper has ended. Its failure is an Error, and a request to stop is Cancelled.
SnapshotReply runSnapshotHelper(SnapshotRequest request, const ReviewHost& host, const std::stop_token& stop = {});

} // namespace airlock
