// BridgeControls over the control socket.
#pragma once

#include "engine/control/bridge_controls.h"
#include "schema/control.capnp.h"

#include <functional>

namespace airlock {

/// What the server side needs from its connection.
struct BridgeAccess {
    /// Waits for the boot.
    std::function<kj::Promise<void>()> whenBooted;
    /// Throws if there is no sandbox.
    std::function<BridgeControls&()> controls;
    /// Cancels the calls that must not outlive the sandbox.
    kj::Canceler& calls;
    kj::Own<void>& asker;
};

rpc::Bridge::Client serveBridge(BridgeAccess access);

class RemoteBridge final : public BridgeControls {
public:
    explicit RemoteBridge(rpc::Bridge::Client remote) : remote(kj::mv(remote)) {}
    virtual ~RemoteBridge() noexcept(false) = default;

    kj::Promise<BridgeState> nextState(uint64_t seen) override;
    kj::Promise<BridgeState> freshState() override;
    kj::Promise<void> answer(uint64_t request, bool allow) override;
    kj::Promise<uint16_t> forward(uint16_t hostPort, uint16_t guestPort) override;
    kj::Promise<void> closePort(uint16_t hostPort) override;
    kj::Promise<void> admit(BridgeFeature feature, std::string action, uint64_t bytes) override;
    kj::Own<void> attachAsker() override;

private:
    rpc::Bridge::Client remote;
};

} // namespace airlock
