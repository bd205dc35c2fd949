#include "engine/bridge/browser/browser.h"

#include "engine/base/error.h"
#include "engine/bridge/base/bridge_limits.h"
#include "engine/bridge/base/host_desktop.h"
#include "engine/proxy/http/masking.h"
#include "engine/proxy/proxy.h"

namespace airlock {
namespace {

ConsentRequest questionAbout(const WebUrl& url, bool keepsTokens) {
    ConsentRequest request{.feature = BridgeFeature::Browser,
                           .question = "Open this page of " + url.host + " in your browser?",
                           .detail = url.text};
    if (url.isLocal)
        request.question = "Forward the sandbox's port " + std::to_string(url.port) + ", and open it in your browser?";
    if (url.callback) {
        request.detail +=
            "\nPort " + std::to_string(url.callback->port) +
            " of this machine will be forwarded to the sandbox until this sign-in is over.\n" +
            (keepsTokens ? "The tokens will stay in your vault." : "The sandbox will get the real tokens.");
    }
    return request;
}

} // namespace

Browser::Browser(BridgeContext& context, Hooks hooks)
    : context(context), hooks(std::move(hooks)),
      rate(context.activity.timer, bridgeLimits::urls, bridgeLimits::urlInterval) {}

void Browser::checkBounds(const WebUrl& url) const {
    const auto& managed = context.config.managed;
    if (!managed.browser) throw Error(managed.refusal("the sandbox may not open pages"));
    if (url.isLocal && !managed.ports) throw Error(managed.refusal("no port may be forwarded"));
    if (url.callback && !managed.signIn) throw Error(managed.refusal("the sandbox may not sign in"));
    const auto isDenied = [&](const Pattern& denied) { return denied.matches(url.host, url.port); };
    if (!url.isLocal && std::ranges::any_of(managed.deny, isDenied))
        throw Error(managed.refusal(url.host + " is denied"));
}

void Browser::ask(std::string_view typed) {
    const auto action = "open " + http::maskQuery(typed);
    WebUrl url;
    try {
        url = WebUrl::parse(typed);
        checkBounds(url);
        if (!rate.take()) throw Error("the sandbox asks for pages too often");
    } catch (const Error& error) {
        context.activity.refuse(BridgeFeature::Browser, action, error.what());
    }
    auto answered = context.consent.ask(questionAbout(url, bool(hooks.concealerFor(url))), action,
                                        [this, url] { return open(url); });
    asking.add(answered.then([this, action](const std::string& error) {
        context.activity.record(BridgeFeature::Browser, action, http::maskQuery(error));
    }));
}

kj::Promise<void> Browser::open(WebUrl url) {
    if (url.callback) relayCallbackOf(url);
    return openInBrowser(url.isLocal ? url.atLocalPort(hooks.forward(url.port)) : url.text, context.environment,
                         context.io);
}

void Browser::relayCallbackOf(const WebUrl& url) {
    const uint16_t port = url.callback->port;
    std::erase_if(relays, [&](const auto& entry) { return entry.first == port || entry.second.isOver(); });
    const auto leadsThere = [&](const PortForward& known) { return known.hostPort == port && known.guestPort == port; };
    const bool isForwarded = std::ranges::any_of(context.proxy.forwardsToGuest(), leadsThere);
    auto conceal = hooks.concealerFor(url);
    // A web app under development may be its own callback, and then needs no relay. An intercepted sign-in always needs
    // one, because a plain forward would give the guest the real authorization code.
    if (!conceal && (isForwarded || (url.isLocal && url.port == port))) return;
    if (isForwarded) hooks.close(port);
    relays.try_emplace(port, context, *url.callback, std::move(conceal));
}

} // namespace airlock
