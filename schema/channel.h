// One RPC session over one byte stream, with a limit on message size. The calling end does not trust the serving end:
// see vetting.h.
#pragma once

#include <capnp/capability.h>
#include <kj/async-io.h>

#include <string>

namespace airlock {

class Channel {
public:
    /// The calling end. `stream` must outlive the channel.
    explicit Channel(kj::AsyncIoStream& stream);
    /// The serving end, which offers `service` as its bootstrap capability.
    /// With `limitsCaller`, it hangs up on a caller that sends and does not read.
    Channel(kj::AsyncIoStream& stream, capnp::Capability::Client service, bool limitsCaller = false);
    ~Channel() noexcept(false);

    /// The other end's bootstrap capability.
    template <typename Interface>
    Interface::Client peer() {
        return bootstrap().castAs<Interface>();
    }

    /// Resolves with the rule that the other end broke, if that was the cause.
    kj::Promise<std::string> whenDisconnected();

private:
    capnp::Capability::Client bootstrap();

    class Session;
    kj::Own<Session> session;
};

} // namespace airlock
