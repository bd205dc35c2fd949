// Opens the guest's URLs in the user's browser, each after asking.
#pragma once

#include "engine/bridge/browser/callback_relay.h"

namespace airlock {

class Browser final : private kj::TaskSet::ErrorHandler {
public:
    struct Hooks {
        /// Forwards a guest port, and returns the host port.
        std::function<uint16_t(uint16_t guestPort)> forward;
        std::function<void(uint16_t hostPort)> close;
        /// Returns an empty function unless the URL starts a sign-in that airlock intercepts.
        std::function<ConcealCode(const WebUrl&)> concealerFor;
    };

    Browser(BridgeContext& context, Hooks hooks);

    /// Throws if the URL is refused. Does not wait for the user's answer, because callers expect xdg-open to return.
    void ask(std::string_view typed);
    void stop() {
        asking.clear();
        relays.clear();
    }

private:
    void checkBounds(const WebUrl& url) const;
    kj::Promise<void> open(WebUrl url);
    void relayCallbackOf(const WebUrl& url);
    void taskFailed(kj::Exception&&) override {}

    BridgeContext& context;
    Hooks hooks;
    RateLimit rate;
    std::map<uint16_t, CallbackRelay> relays;
    kj::TaskSet asking{*this};
};

} // namespace airlock
