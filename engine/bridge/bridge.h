// Everything that passes between one guest and the user's desktop. Each request is limited, needs the config's or the
// user's permission, and is written to the audit log.
#pragma once

#include "engine/bridge/base/bridge_context.h"
#include "engine/bridge/bridge_plan.h"
#include "engine/control/bridge_controls.h"
#include "engine/proxy/http/filter.h"
#include "engine/proxy/local_service.h"
#include "schema/network.capnp.h"

namespace airlock {

class Bridge final : public BridgeControls {
public:
    /// The proxy's connections use the bridge, so construct it before `proxy` and destroy it afterwards. Call stop()
    /// before destroying the proxy.
    Bridge(const Config& config, const BridgePlan& plan, Proxy& proxy, kj::AsyncIoContext& io,
           const Environment& environment, EventSink& events, BridgeActivity::Audit audit);
    virtual ~Bridge() noexcept(false);
    void stop();

    /// The guest sockets that the proxy hands to the bridge.
    LocalSockets sockets();
    /// Adds the sign-ins after `filter`, so that middleware sees only placeholders.
    kj::Own<http::Filter> extend(kj::Own<http::Filter> filter);

    /// Call after the proxy has been attached.
    void attach(rpc::GuestNetwork::Client guest);
    /// Call after a config reload has changed the port forwards.
    void noteForwards();
    /// Resolves once no sign-in is being renewed.
    kj::Promise<void> drain();

    kj::Promise<BridgeState> nextState(uint64_t seen) override;
    kj::Promise<BridgeState> freshState() override;
    kj::Promise<void> answer(uint64_t request, bool allow) override;
    kj::Promise<uint16_t> forward(uint16_t hostPort, uint16_t guestPort) override;
    kj::Promise<void> closePort(uint16_t hostPort) override;
    kj::Promise<void> admit(BridgeFeature feature, std::string action, uint64_t bytes) override;
    kj::Own<void> attachAsker() override;

private:
    struct Parts;
    kj::Promise<http::Response> respond(http::Request request);

    const BridgePlan& plan;
    BridgeContext context;
    kj::Own<Parts> parts;
};

} // namespace airlock
