// One connection between the guest and the outside, from its decision to its last event.
#pragma once

#include "engine/proxy/shared_state.h"
#include "schema/remote_stream.h"

namespace airlock {

class Connection {
public:
    /// `count` is of the connections that are open.
    Connection(SharedState& shared, size_t& count);
    virtual ~Connection() noexcept(false);
    Connection(const Connection&) = delete;
    Connection& operator=(const Connection&) = delete;

    /// Decides, and dials. Throws if the guest's handshake is to be refused.
    virtual kj::Promise<void> open() = 0;
    /// Serves it until it is over, or the policy no longer allows it. Never fails.
    kj::Promise<void> run();

    Report<ConnectionEvent> report;
    RemoteStream remote;

protected:
    virtual kj::Promise<void> serve() = 0;
    /// Why the current policy ends this connection, if it does.
    virtual std::optional<std::string> objection() = 0;

    /// Passes bytes both ways. `first` runs before those of the guest are passed on.
    kj::Promise<void> relay(Stream& other, kj::Promise<void> first = kj::READY_NOW);

    /// Stopping the sandbox need not wait for this connection.
    void settle();

    SharedState& shared;
    kj::Own<Stream> guest;

private:
    kj::Promise<void> watchPolicy();

    size_t& count;
    bool isSettled = false;
};

/// A port or a socket that the config forwards. It is only ever relayed.
class Forward final : public Connection {
public:
    using Dial = kj::Function<kj::Promise<kj::Own<Stream>>()>;
    Forward(SharedState& shared, size_t& count, Dial dial) : Connection(shared, count), dial(kj::mv(dial)) {}

    kj::Promise<void> open() override;

private:
    kj::Promise<void> serve() override { return relay(*other); }
    std::optional<std::string> objection() override;

    Dial dial;
    kj::Own<Stream> other;
};

} // namespace airlock
