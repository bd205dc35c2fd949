// A client's view of a run: the service's progress and questions, and how the run ends.
#pragma once

#include "engine/control/run_values.h"

#include <capnp/capability.h>

#include <functional>
#include <memory>

namespace airlock {

class Prompter;

class RunFollower {
public:
    /// Both are called on the event loop, which waits while `prompter` does.
    RunFollower(EventSink& events, Prompter& prompter);
    ~RunFollower();
    RunFollower(const RunFollower&) = delete;
    RunFollower& operator=(const RunFollower&) = delete;

    /// For the owner: resolves with the command to launch once the sandbox is up, or with nullopt if the run ends
    /// first.
    kj::Promise<std::optional<std::vector<std::string>>> whenReady();
    kj::Promise<void> whenStopping();
    /// The run is being ended from outside, or its VM has failed.
    kj::Promise<void> whenForced();
    /// Resolves with nullopt if the service exited without sending a result.
    kj::Promise<std::optional<RunResult>> whenFinished();

    /// Called when the user cancels a prompt, before the service is notified.
    std::function<void()> onCancel;

    /// For ControlClient.
    capnp::Capability::Client makeCapability();

private:
    struct State;
    class Server;
    std::shared_ptr<State> state;
};

} // namespace airlock
