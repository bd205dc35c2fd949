// Keeps each mounted single file in step with its copy in the guest, both ways, within about a second.
//
// If both sides change it at once, the host's version stands and the guest's is saved aside.
#pragma once

#include "engine/sandbox/plan.h"
#include "schema/supervisor.capnp.h"

#include <kj/timer.h>

namespace airlock {

class SyncedFiles {
public:
    /// Pins the host's files, so make it before the guest runs.
    SyncedFiles(const SandboxPlan& plan, kj::Timer& timer, EventSink& events);
    ~SyncedFiles() noexcept(false);

    /// Resolves once the guest has them all.
    kj::Promise<void> start(rpc::Supervisor::Client supervisor);
    /// Takes the guest's last changes, once its processes have ended.
    kj::Promise<void> finish();

private:
    class File;
    kj::Promise<void> keepInStep();

    const SandboxPlan& plan;
    kj::Timer& timer;
    std::vector<kj::Own<File>> files;
    kj::PromiseFulfillerPair<void> ending = kj::newPromiseAndFulfiller<void>();
    kj::Promise<void> loop = kj::READY_NOW;
};

} // namespace airlock
