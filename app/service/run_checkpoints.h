// The checkpoints of one run: before the guest gets the project, between an agent's turns, and once the VM has gone.
#pragma once

#include "app/service/followers.h"
#include "engine/review/snapshot_helper.h"
#include "engine/sandbox/plan/plan.h"

#include "schema/wakeup.h"
#include <kj/timer.h>

namespace airlock {

class RunCheckpoints {
public:
    /// Turns on journaling for the plan's shares, and starts the first checkpoint. `events` and `followers` must
    /// outlive it.
    RunCheckpoints(SandboxPlan& plan, const ReviewHost& host, kj::Timer& timer, EventSink& events,
                   Followers& followers);

    /// Resolves once the guest may write. If the checkpoint failed, asks the user whether to continue, and throws on a
    /// no. With `mayGoOnUnasked`, a warning is enough when there is no terminal.
    kj::Promise<void> whenTaken(bool mayGoOnUnasked);
    void noteActivity(Activity next);
    /// Returns what the run has changed, if it has checkpoints. It never fails.
    kj::Promise<std::optional<Changes>> finish();

private:
    /// On a thread of its own. Dropping the promise kills the helper.
    kj::Promise<SnapshotReply> take(Checkpoint::Kind kind);
    kj::Promise<void> takeBetweenTurns();
    void warn(const std::string& text);

    const ReviewHost host;
    kj::Timer& timer;
    EventSink& events;
    Followers& followers;
    SnapshotRequest request;
    /// A descriptor, so that it stays valid if the work tree is moved.
    kj::AutoCloseFd workTree;
    kj::AutoCloseFd journal;
    kj::Promise<SnapshotReply> first = nullptr;
    bool hasStarted = false;
    Activity activity = Activity::Unknown;
    bool isTurnOver = false;
    Wakeup turnEnded;
    kj::Promise<void> turns = nullptr;
};

} // namespace airlock
