// A machine with its two channels, and the checks that it is still alive.
#pragma once

#include "engine/base/failure.h"
#include "engine/vm/machine.h"
#include "schema/channel.h"
#include "schema/network.capnp.h"
#include "schema/supervisor.capnp.h"

#include <kj/function.h>

#include <optional>

namespace airlock {

class GuestLink {
public:
    GuestLink(kj::Own<Machine> started, kj::Timer& timer);

    /// Waits for the guest's first message. If none comes, the result says what happened instead.
    kj::Promise<std::optional<std::string>> awaitGuest(int seconds);
    /// After awaitGuest() has failed: ends the machine, which releases its disk, and then starts another.
    void replaceMachine(kj::FunctionParam<kj::Own<Machine>()> start);

    /// Never resolves. Once the guest has answered, it fails when the VM dies or stops answering, with the cause.
    kj::Promise<void> whenBroken() { return broken.addBranch(); }

    /// Runs a call to the guest. A lost channel is reported by its cause.
    kj::Promise<void> within(int seconds, kj::Promise<void> call, const char* failure);

    kj::Promise<void> sendTime();
    /// Sends the time until it has arrived quickly, or a few times.
    kj::Promise<void> syncClock();
    /// Sends the time regularly, which corrects the clock after a sleep and shows that the guest is alive.
    void startHeartbeat();
    void stopHeartbeat() { heartbeat = nullptr; }

    /// Throws an Error with the end of the guest's console.
    [[noreturn]] void fail(const std::string& what, const std::string& fix = "Start it again", Obstacle obstacle = {});

    /// The failures that fail() has thrown. They are kept here because an exception loses its type in a promise.
    std::vector<Failure> failures;
    kj::Own<Machine> machine;
    kj::Own<Channel> control;
    kj::Own<Channel> network;
    rpc::Supervisor::Client supervisor = nullptr;

private:
    kj::Promise<void> keepTime();
    void connect(kj::Own<Machine> started);
    /// Both resolve with the start of an error message.
    kj::Promise<std::string> whenOverdue(int seconds, const char* failure);
    kj::Promise<std::string> whenLost();
    /// Breaks the link if `task` fails.
    kj::Promise<void> supervise(kj::Promise<void> task);

    kj::Timer& timer;
    kj::PromiseFulfillerPair<void> breakage = kj::newPromiseAndFulfiller<void>();
    kj::ForkedPromise<void> broken = breakage.promise.fork();
    kj::Promise<void> watcher = nullptr;
    kj::Promise<void> heartbeat = nullptr;
};

} // namespace airlock
