// The host's end of the network channel: it decides, dials and relays every guest connection.
//
// It lives on the engine's thread. Nothing is resolved or dialled for a destination that the policy
// denies.
#pragma once

#include "engine/config/config.h"
#include "schema/network.capnp.h"

#include <kj/async-io.h>

namespace airlock {

class EventSink;
struct Environment;

/// What the proxy works with. All of it must outlive the proxy.
struct ProxyServices {
    kj::AsyncIoContext& io;
    const Environment& environment;
    EventSink& events;
};

class Proxy {
public:
    /// Binds the host's side of the forwards, so a port in use fails here, before any boot. The
    /// socket paths in `config` must be absolute.
    Proxy(const NetworkConfig& config, ProxyServices services);
    ~Proxy() noexcept(false);

    /// Starts the guest's network and serves it from then on. Resolves once the guest's end is up.
    kj::Promise<void> attach(rpc::GuestNetwork::Client guest);

private:
    struct State;
    kj::Own<State> state;
};

} // namespace airlock
