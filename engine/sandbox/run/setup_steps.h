// Runs the steps of [setup] that are due. The guest's disk records which are done, so the record is copied and
// discarded with the disk.
#pragma once

#include "engine/config/config.h"
#include "engine/control/remote_process.h"
#include "engine/sandbox/run/setup_output.h"
#include "engine/state/sandbox_layout.h"

#include <kj/timer.h>

#include <functional>

namespace airlock {

class SetupSteps {
public:
    using Spawn = std::function<kj::Own<RemoteProcess>(ProcessRequest request, bool asRoot)>;

    /// The arguments must outlive it.
    SetupSteps(const SandboxLayout& layout, Spawn spawn, kj::Timer& timer, EventSink& events)
        : layout(layout), spawn(std::move(spawn)), timer(timer), output(layout.state, events) {}

    /// Stops at the first step that fails, with an Error that names it.
    kj::Promise<void> run(const std::vector<SetupStep>& steps);

private:
    kj::Promise<std::string> readRecord();
    kj::Promise<void> writeRecord(const SetupStep& step, std::string version);
    kj::Promise<int> runScript(ProcessRequest request, bool asRoot);

    const SandboxLayout& layout;
    Spawn spawn;
    kj::Timer& timer;
    SetupOutput output;
    /// A server that a step has left in the background still writes to its outputs.
    std::vector<kj::Promise<void>> readers;
};

} // namespace airlock
