// One RPC session over one byte stream, with a bound on the size of a message.
#pragma once

#include <capnp/capability.h>
#include <kj/async-io.h>

namespace airlock {

class Channel {
public:
    /// The calling end. `stream` must outlive the channel.
    explicit Channel(kj::AsyncIoStream& stream);
    /// The serving end, which offers `service` as its bootstrap capability.
    Channel(kj::AsyncIoStream& stream, capnp::Capability::Client service);
    ~Channel() noexcept(false);

    /// The other end's bootstrap capability.
    template <typename Interface>
    Interface::Client peer() {
        return bootstrap().castAs<Interface>();
    }

    kj::Promise<void> whenDisconnected();

private:
    capnp::Capability::Client bootstrap();

    struct Session;
    kj::Own<Session> session;
};

} // namespace airlock
