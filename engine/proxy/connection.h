// One connection between the guest and the outside, from the policy decision to its last event.
#pragma once

#include "engine/proxy/shared_state.h"
#include "schema/remote_stream.h"

namespace airlock {

class Connection {
public:
    /// `count` tracks the number of open connections.
    Connection(SharedState& shared, size_t& count);
    virtual ~Connection() noexcept(false);
    Connection(const Connection&) = delete;
    Connection& operator=(const Connection&) = delete;

    /// Checks the policy and dials. Throws if the guest's handshake must be refused.
    virtual kj::Promise<void> open() = 0;
    /// Serves the connection until it ends or the policy no longer allows it. Never fails.
    kj::Promise<void> run();

    Report<ConnectionEvent> report;
    RemoteStream remote;

protected:
    virtual kj::Promise<void> serve() = 0;
    /// Why the current policy ends this connection, if it does.
    virtual std::optional<std::string> reasonToClose() = 0;

    /// Relays bytes in both directions. The guest's bytes are relayed only after `first` resolves.
    kj::Promise<void> relay(Stream& other, kj::Promise<void> first = kj::READY_NOW);

    /// Marks this connection as one that sandbox shutdown need not wait for.
    void settle();

    SharedState& shared;
    kj::Own<Stream> guest;

private:
    kj::Promise<void> watchPolicy();

    size_t& count;
    bool isSettled = false;
};

/// A port or a socket that the config forwards. Its bytes are relayed without inspection.
class Forward final : public Connection {
public:
    using Dial = kj::Function<kj::Promise<kj::Own<Stream>>()>;
    Forward(SharedState& shared, size_t& count, Dial dial) : Connection(shared, count), dial(kj::mv(dial)) {}

    kj::Promise<void> open() override;

private:
    kj::Promise<void> serve() override { return relay(*other); }
    std::optional<std::string> reasonToClose() override;

    Dial dial;
    kj::Own<Stream> other;
};

} // namespace airlock
