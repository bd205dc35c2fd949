// Relays one sign-in's callback from the user's browser to the guest. It is stricter than a port forward: only GET
// passes, without the browser's cookies, nothing passes before the callback itself, and the port closes soon after.
#pragma once

#include "engine/bridge/base/bridge_context.h"
#include "engine/bridge/browser/web_url.h"
#include "engine/proxy/http/message.h"

namespace airlock {

/// Returns the placeholder that the guest gets for an authorization code.
using ConcealCode = std::function<std::string(const std::string& code)>;

class CallbackRelay final : private kj::TaskSet::ErrorHandler {
public:
    /// Throws Error if the port is in use. `conceal` may be empty.
    CallbackRelay(BridgeContext& context, LoopbackCallback callback, ConcealCode conceal);

    bool isOver() const { return listener.get() == nullptr; }

private:
    kj::Promise<void> live();
    kj::Promise<void> acceptAll();
    kj::Promise<http::Response> relay(http::Request request);
    /// Throws if the request is not allowed. Returns whether it is the callback.
    bool vet(http::Request& request);
    void taskFailed(kj::Exception&&) override {}

    BridgeContext& context;
    const LoopbackCallback callback;
    ConcealCode conceal;
    kj::Own<kj::ConnectionReceiver> listener;
    bool hasCome = false;
    std::string standIn;
    Wakeup answered;
    size_t open = 0;
    kj::TaskSet clients{*this};
    kj::Promise<void> living = nullptr;
};

} // namespace airlock
