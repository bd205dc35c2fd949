// A service that this program has started, and the connection through which it owns the sandbox.
#pragma once

#include "app/cli/commands.h"
#include "engine/control/control_client.h"
#include "engine/control/run_follower.h"
#include "engine/control/service_process.h"

namespace airlock {

/// A signal during any of its waits interrupts the run.
class OwnedRun {
public:
    /// The service gets `environment`, and its progress goes to `events`.
    OwnedRun(const StartRequest& request, const Environment& environment, EventSink& events, kj::AsyncIoContext& io,
             CommandContext context);

    /// Returns the command to launch once the sandbox is up, and nothing if the run ends before that.
    std::optional<std::vector<std::string>> awaitReady();
    /// Ends the run as if by `signal`, or with `error`.
    void interrupt(int signal, const std::string& error = "");
    /// Throws an Error if the service exits without a result.
    RunResult awaitEnd();

    ControlClient& control() { return *client; }

    RunFollower follower;

private:
    template <typename Result>
    Result await(kj::Promise<Result> promise);
    kj::Promise<void> passSignals();

    kj::AsyncIoContext& io;
    CommandContext context;
    ServiceProcess service;
    kj::Own<ControlClient> client;
    std::string refusal;
    /// The signal that the service did not acknowledge in time, or 0.
    int unacknowledgedSignal = 0;
    kj::PromiseFulfillerPair<void> givingUp = kj::newPromiseAndFulfiller<void>();
    kj::ForkedPromise<void> givenUp = givingUp.promise.fork();
    std::vector<kj::Promise<void>> calls;
};

} // namespace airlock
