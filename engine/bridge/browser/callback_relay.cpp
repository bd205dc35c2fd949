#include "engine/bridge/browser/callback_relay.h"

#include "engine/base/error.h"
#include "engine/bridge/base/bridge_limits.h"
#include "engine/bridge/base/http_service.h"
#include "engine/proxy/dial/dialler.h"
#include "engine/proxy/http/client.h"
#include "engine/proxy/http/framing.h"
#include "engine/proxy/proxy.h"

#include <QUrlQuery>

namespace airlock {

CallbackRelay::CallbackRelay(BridgeContext& context, LoopbackCallback callback, ConcealCode conceal)
    : context(context), callback(std::move(callback)), conceal(std::move(conceal)),
      listener(listenOnLoopback(*context.io.lowLevelProvider, this->callback.port, "the sign-in's callback",
                                this->callback.isIpv6)) {
    living = live().eagerlyEvaluate(nullptr);
}

kj::Promise<void> CallbackRelay::live() {
    auto& timer = context.activity.timer;
    co_await settled(acceptAll())
        .exclusiveJoin(timer.afterDelay(bridgeLimits::callbackTime))
        .exclusiveJoin(answered.wait().then([&timer] { return timer.afterDelay(bridgeLimits::afterCallbackTime); }));
    listener = nullptr;
    clients.clear();
}

kj::Promise<void> CallbackRelay::acceptAll() {
    for (;;) {
        auto client = socketStream(co_await listener->accept());
        if (open == bridgeLimits::callbackConnections) continue;
        ++open;
        auto served = serveRequests(*client, context.activity.timer, std::bind_front(&CallbackRelay::relay, this));
        clients.add(served.attach(kj::mv(client), kj::defer([this] { --open; })));
    }
}

bool CallbackRelay::vet(http::Request& request) {
    const auto port = ":" + std::to_string(callback.port);
    const auto host = request.headers.get("Host").value_or("");
    const auto mark = std::min(request.target.find('?'), request.target.size());
    QUrlQuery query(QString::fromStdString(request.target.substr(mark)).mid(1));
    const bool isCallback = request.target.substr(0, mark) == callback.path &&
                            (callback.state.empty() || oauthStateIn(query) == callback.state);
    if (request.method != "GET" ||
        (host != "localhost" + port && host != "127.0.0.1" + port && host != "[::1]" + port) ||
        !(isCallback || hasCome))
        throw Error("airlock has opened this port only for the callback of one sign-in.");
    if (conceal && query.hasQueryItem("code")) {
        // Only the first code is trusted. The guest could inject a later one through a redirect.
        if (!hasCome) standIn = conceal(query.queryItemValue("code", QUrl::FullyDecoded).toStdString());
        query.removeAllQueryItems("code");
        query.addQueryItem("code", QString::fromStdString(standIn));
        request.target = request.target.substr(0, mark) + "?" + query.toString(QUrl::FullyEncoded).toStdString();
    }
    return isCallback;
}

kj::Promise<http::Response> CallbackRelay::relay(http::Request request) {
    const bool isCallback = vet(request);
    if (isCallback && !std::exchange(hasCome, true))
        context.activity.record(BridgeFeature::Browser, "relay a callback to port " + std::to_string(callback.port));
    KJ_DEFER(if (isCallback) answered.notify());
    // Forward almost no headers: all localhost ports share cookies, and a Referer would contain the real code.
    http::Request bare{.method = "GET", .target = request.target, .onInterim = [](http::Interim) {}};
    for (const char* name : {"Host", "Accept"}) {
        if (const auto value = request.headers.get(name)) bare.headers.add(name, std::string(*value));
    }
    http::frame(bare);
    auto guest = http::makeHttp1Client(context.proxy.connectToGuest("sign-in", callback.port), context.activity.timer);
    auto response = co_await guest->send(bare);
    if (!response || response->status < 200) throw Error("no program in the sandbox is waiting for this sign-in.");
    std::erase_if(response->headers.fields, [](const http::Field& field) {
        const auto is = std::bind_front(http::equalsIgnoringCase, field.name);
        return !is("Content-Type") && !is("Content-Encoding") && !is("Location");
    });
    // So that the guest's page cannot read localhost's cookies and storage.
    response->headers.add("Content-Security-Policy", "sandbox allow-scripts allow-popups allow-top-navigation");
    response->headers.add("Cache-Control", "no-store");
    response->headers.add("Referrer-Policy", "no-referrer");
    co_return std::move(*response);
}

} // namespace airlock
