// A machine with its two channels, and the watch over whether it is still there.
#pragma once

#include "engine/vm/machine.h"
#include "schema/channel.h"
#include "schema/network.capnp.h"
#include "schema/supervisor.capnp.h"

namespace airlock {

class GuestLink {
public:
    GuestLink(kj::Own<Machine> started, kj::Timer& timer);

    /// Never resolves. It fails when the VM dies or stops answering, with the cause.
    kj::Promise<void> whenBroken() { return broken.addBranch(); }

    /// Runs a call to the guest. A lost channel is reported by its cause.
    kj::Promise<void> within(int seconds, kj::Promise<void> call, const char* failure);

    kj::Promise<void> sendTime();
    /// Sends the time regularly, which corrects the clock after a sleep and shows that the guest is alive.
    void startHeartbeat();
    void stopHeartbeat() { heartbeat = nullptr; }

    /// Throws an Error with the end of the guest's console.
    [[noreturn]] void fail(const std::string& what, const std::string& remedy = "Start it again");

    kj::Own<Machine> machine;
    Channel control;
    Channel network;
    rpc::Supervisor::Client supervisor;

private:
    kj::Promise<void> keepTime();
    kj::Promise<void> giveUpAfter(int seconds, const char* failure);
    kj::Promise<void> watch();

    kj::Timer& timer;
    kj::PromiseFulfillerPair<void> silence = kj::newPromiseAndFulfiller<void>();
    kj::ForkedPromise<void> broken;
    kj::Promise<void> heartbeat = nullptr;
};

} // namespace airlock
