// Answers the guest in place of a service's token and revocation endpoints. The host calls the real endpoints over its
// own connection. It finishes a call even if the guest disconnects, because a refresh token may work only once.
#pragma once

#include "engine/bridge/base/bridge_context.h"
#include "engine/bridge/sign_in/sign_in_store.h"
#include "engine/bridge/sign_in/token_request.h"
#include "engine/proxy/http/message.h"

#include <deque>

namespace airlock {

/// An error response in the format of RFC 6749, section 5.2.
http::Response oauthError(unsigned status, const std::string& code, const std::string& description);

class TokenEndpoint final : private kj::TaskSet::ErrorHandler {
public:
    TokenEndpoint(BridgeContext& context, const ServiceConfig& service, SignInStore& store);

    kj::Promise<http::Response> respond(http::Request request, bool isRevocation);
    /// Returns the placeholder for an authorization code that came from the user's browser.
    std::string conceal(const std::string& code);
    kj::Promise<void> whenIdle() { return underWay.onEmpty(); }
    void stop() { canceler.cancel("the sandbox has stopped"); }

private:
    struct Call {
        TokenRequest request;
        std::string userAgent;
    };
    struct Reply {
        unsigned status = 0;
        std::string body;
    };

    kj::Promise<Reply> dispatch(Call call, bool isRevocation);
    kj::Promise<Reply> logIn(Call call);
    kj::Promise<Reply> refresh(Call call);
    kj::Promise<Reply> logOut(Call call);
    kj::Promise<Reply> send(const ServiceUrl& url, Call call);
    kj::Promise<void> save(StoredSignIn signIn);
    Reply refusal(const std::string& action, Reply upstream, const std::string& secret);
    void taskFailed(kj::Exception&&) override {}

    BridgeContext& context;
    const ServiceConfig& service;
    SignInStore& store;
    RateLimit rate;
    /// Each placeholder, with its code.
    std::deque<std::pair<std::string, std::string>> codes;
    kj::Canceler canceler;
    kj::TaskSet underWay{*this};
};

} // namespace airlock
