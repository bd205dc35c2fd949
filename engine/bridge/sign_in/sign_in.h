// One OAuth service whose tokens stay on the host. It is the last filter on the guest's requests to that service.
#pragma once

#include "engine/bridge/browser/callback_relay.h"
#include "engine/bridge/sign_in/token_endpoint.h"
#include "engine/proxy/http/filter.h"

namespace airlock {

class SignIn {
public:
    /// Without a vault, every request to the service is refused, with `vaultError`.
    SignIn(BridgeContext& context, const ServiceConfig& service, std::shared_ptr<SharedVault> vault,
           std::string vaultError);

    /// True for the API hosts, and for the token endpoint's host on any port, because the same server may listen on
    /// several.
    bool covers(std::string_view host, uint16_t port) const;
    kj::Promise<http::Response> handle(http::Request request, const http::RequestContext& route, http::Next next);

    /// Returns an empty function unless `url` is this service's authorization page.
    ConcealCode concealerFor(const WebUrl& url);
    /// The service's `credentials` template, filled with placeholders. Throws Error if the user is not signed in.
    kj::Promise<std::string> credentials();
    kj::Promise<void> whenIdle() { return endpoint.whenIdle(); }
    void stop() { endpoint.stop(); }

    const ServiceConfig& service;

private:
    bool takesToken(std::string_view host, uint16_t port) const;
    kj::Promise<http::Response> callApi(http::Request request, const http::RequestContext& route, http::Next next);

    BridgeContext& context;
    const std::string vaultError;
    SignInStore store;
    TokenEndpoint endpoint;
};

} // namespace airlock
