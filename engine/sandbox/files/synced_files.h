// Synchronises mounted single files while the sandbox runs. A change reaches the other side within about a second.
#pragma once

#include "engine/sandbox/files/large_file.h"
#include "engine/sandbox/files/synced_file.h"

#include <kj/timer.h>

namespace airlock {

class SyncedFiles {
public:
    /// Pins the host's files, so construct it before the guest runs.
    SyncedFiles(const SandboxPlan& plan, kj::Timer& timer, EventSink& events);

    /// Resolves once the guest has them all.
    kj::Promise<void> start(rpc::Supervisor::Client supervisor);
    /// Fetches the guest's last changes, once its processes have ended.
    kj::Promise<void> finish();

private:
    kj::Promise<void> keepInStep();

    kj::Timer& timer;
    std::vector<kj::Own<SyncedFile>> files;
    std::vector<kj::Own<LargeFile>> largeFiles;
    kj::PromiseFulfillerPair<void> ending = kj::newPromiseAndFulfiller<void>();
    kj::Promise<void> loop = kj::READY_NOW;
};

} // namespace airlock
