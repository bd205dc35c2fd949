// Runs airlock-snapshot for one sandbox's work tree.
#pragma once

#include "engine/review/protocol.h"
#include "engine/state/sandbox_layout.h"

#include <stop_token>

namespace airlock {

class Backend;
struct Environment;
struct Installation;

/// These must outlive the objects that they are passed to.
struct ReviewHost {
    const Environment& environment;
    const Installation& installation;
    Backend& backend;
};

/// A request with every field set that does not depend on the action.
SnapshotRequest requestFor(const SandboxLayout& layout, const ReviewHost& host);

/// Blocks until the helper has ended. Its failure is an Error, and a request to stop is Cancelled.
SnapshotReply runSnapshotHelper(SnapshotRequest request, const ReviewHost& host, const std::stop_token& stop = {});

} // namespace airlock
