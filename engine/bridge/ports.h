// Tracks the guest's listening ports, and the host loopback ports that are forwarded to them.
#pragma once

#include "engine/bridge/base/bridge_context.h"
#include "schema/network.capnp.h"

#include <set>

namespace airlock {

class Ports {
public:
    Ports(BridgeContext& context, bool forwardsUnasked);

    void attach(rpc::GuestNetwork::Client client) { guest = kj::mv(client); }
    /// Follows the guest's servers as they come and go.
    kj::Promise<void> watch();
    kj::Promise<void> refresh();

    /// If `hostPort` is 0, reuses an existing forward, or else takes the guest's port number if it is free, or else any
    /// port.
    uint16_t forward(uint16_t hostPort, uint16_t guestPort);
    void close(uint16_t hostPort);
    /// Rebuilds the port list that clients see.
    void publish();

private:
    kj::Promise<void> fetch(bool afterChange);
    void forwardUnasked();

    BridgeContext& context;
    const bool forwardsUnasked;
    rpc::GuestNetwork::Client guest{nullptr};
    std::map<uint16_t, GuestPort> listening;
    /// Maps a guest port to its automatic host port while its server runs. The value is 0 once the user has closed the
    /// forward.
    std::map<uint16_t, uint16_t> automatic;
    RateLimit automaticRate;
};

} // namespace airlock
