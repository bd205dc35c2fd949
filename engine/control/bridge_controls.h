// The calls between a sandbox and the desktop. The service and a client of its control socket both offer them.
#pragma once

#include "engine/events/bridge.h"

#include <kj/async.h>

namespace airlock {

/// schema/control.capnp describes each call, under `Bridge`.
class BridgeControls {
public:
    virtual kj::Promise<BridgeState> nextState(uint64_t seen) = 0;
    virtual kj::Promise<BridgeState> freshState() = 0;
    virtual kj::Promise<void> answer(uint64_t request, bool allow) = 0;
    virtual kj::Promise<uint16_t> forward(uint16_t hostPort, uint16_t guestPort) = 0;
    virtual kj::Promise<void> closePort(uint16_t hostPort) = 0;
    virtual kj::Promise<void> admit(BridgeFeature feature, std::string action, uint64_t bytes) = 0;
    /// Hold the result while showing consent requests to the user.
    virtual kj::Own<void> attachAsker() = 0;

protected:
    ~BridgeControls() noexcept(false) = default;
};

} // namespace airlock
