#include "engine/bridge/bridge.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/bridge/base/bridge_limits.h"
#include "engine/bridge/base/http_service.h"
#include "engine/bridge/browser/browser.h"
#include "engine/bridge/clipboard.h"
#include "engine/bridge/ports.h"
#include "engine/bridge/sign_in/sign_in.h"
#include "engine/bridge/ssh_agent/ssh_agent.h"
#include "schema/guest_paths.h"

#include <list>

namespace airlock {
namespace {

class SignInFilter final : public http::Filter {
public:
    SignInFilter(kj::Own<http::Filter> outer, std::list<SignIn>& signIns) : outer(kj::mv(outer)), signIns(signIns) {}

    kj::Promise<http::Response> handle(http::Request request, const http::RequestContext& route,
                                       http::Next next) override {
        auto* signIn = covering(route.host, route.port);
        if (!signIn) return outer->handle(std::move(request), route, std::move(next));
        return outer->handle(std::move(request), route, [signIn, &route, next](http::Request passed) {
            return signIn->handle(std::move(passed), route, next);
        });
    }

    bool restricts(std::string_view host, uint16_t port) const override {
        return covering(host, port) != nullptr || outer->restricts(host, port);
    }

private:
    SignIn* covering(std::string_view host, uint16_t port) const {
        const auto found = std::ranges::find_if(signIns, [&](const SignIn& one) { return one.covers(host, port); });
        return found == signIns.end() ? nullptr : &*found;
    }

    kj::Own<http::Filter> outer;
    std::list<SignIn>& signIns;
};

} // namespace

struct Bridge::Parts {
    Parts(BridgeContext& context, const BridgePlan& plan)
        : ports(context, plan.forwardsPorts), clipboard(context), sshAgent(context, plan.ssh),
          browser(context, {[this](uint16_t port) { return ports.forward(0, port); },
                            [this](uint16_t port) { ports.close(port); },
                            [this](const WebUrl& url) { return concealerFor(url); }}) {
        const auto vault = std::make_shared<SharedVault>(plan.vault);
        for (const auto& service : context.config.services) {
            if (service.isIntercepted()) signIns.emplace_back(context, service, vault, plan.vaultError);
        }
    }

    ConcealCode concealerFor(const WebUrl& url) {
        for (auto& signIn : signIns) {
            if (auto conceal = signIn.concealerFor(url)) return conceal;
        }
        return {};
    }

    Ports ports;
    Clipboard clipboard;
    SshAgent sshAgent;
    std::list<SignIn> signIns;
    Browser browser;
    kj::Promise<void> watching = nullptr;
};

Bridge::Bridge(const Config& config, const BridgePlan& plan, Proxy& proxy, kj::AsyncIoContext& io,
               const Environment& environment, EventSink& events, BridgeActivity::Audit audit)
    : plan(plan), context{io,     withoutGuestPrograms(environment, plan.guestWritable),
                          config, proxy,
                          events, {io.provider->getTimer(), std::move(audit)}},
      parts(kj::heap<Parts>(context, plan)) {
    context.activity.state.mayPaste = config.clipboard.paste;
    context.activity.state.isClipboardLocked = !config.managed.clipboard;
}

Bridge::~Bridge() noexcept(false) = default;

void Bridge::stop() {
    parts->watching = nullptr;
    parts->browser.stop();
    for (auto& signIn : parts->signIns) signIn.stop();
}

LocalSockets Bridge::sockets() {
    LocalSockets sockets;
    if (!plan.isOn) return sockets;
    sockets[guestPaths::desktopSocket] = [this](Stream& guest) {
        return serveRequests(guest, context.activity.timer, std::bind_front(&Bridge::respond, this));
    };
    if (!plan.ssh.socket.empty())
        sockets[guestPaths::sshAgentSocket] = [this](Stream& guest) { return parts->sshAgent.serve(guest); };
    return sockets;
}

/// The routes of guest/helper/stand_ins.cpp.
kj::Promise<http::Response> Bridge::respond(http::Request request) {
    constexpr std::string_view signInRoute = "GET /sign-in/";
    const auto route = request.method + " " + request.target;
    const auto format = route.ends_with("/png") ? ClipboardFormat::Png : ClipboardFormat::Text;
    std::string answer;
    if (route == "POST /browser") {
        const auto url = co_await readWholeBody(request.body, bridgeLimits::urlBytes);
        if (!url) context.activity.refuse(BridgeFeature::Browser, "open a page", "the URL is too long");
        parts->browser.ask(*url);
    } else if (route == "POST /clipboard/text" || route == "POST /clipboard/png") {
        co_await parts->clipboard.copy(format, kj::mv(request.body));
    } else if (route == "GET /clipboard/text" || route == "GET /clipboard/png") {
        answer = co_await parts->clipboard.paste(format);
    } else if (route == "GET /clipboard/formats") {
        answer = co_await parts->clipboard.listFormats();
    } else if (route.starts_with(signInRoute)) {
        const auto signIn = std::ranges::find(parts->signIns, route.substr(signInRoute.size()),
                                              [](const SignIn& one) { return one.service.name; });
        if (signIn == parts->signIns.end()) throw Error("that service is not turned on in [network.services]");
        answer = co_await signIn->credentials();
    } else {
        throw Error("there is no such route");
    }
    co_return http::textResponse(200, std::move(answer));
}

kj::Own<http::Filter> Bridge::extend(kj::Own<http::Filter> filter) {
    if (parts->signIns.empty()) return filter;
    return kj::heap<SignInFilter>(kj::mv(filter), parts->signIns);
}

void Bridge::attach(rpc::GuestNetwork::Client guest) {
    parts->ports.attach(kj::mv(guest));
    noteForwards();
    // The watch fails when the guest stops, or immediately if an older initramfs lacks the call. Both are harmless.
    if (plan.watchesPorts) parts->watching = parts->ports.watch().eagerlyEvaluate([](kj::Exception&&) {});
}

void Bridge::noteForwards() {
    parts->ports.publish();
}

kj::Promise<void> Bridge::drain() {
    for (auto& signIn : parts->signIns) co_await signIn.whenIdle();
}

kj::Promise<BridgeState> Bridge::nextState(uint64_t seen) {
    return context.activity.nextState(seen);
}

kj::Promise<BridgeState> Bridge::freshState() {
    return parts->ports.refresh().then([this] { return context.activity.state; });
}

kj::Promise<void> Bridge::answer(uint64_t request, bool allow) {
    return context.consent.answer(request, allow);
}

kj::Promise<uint16_t> Bridge::forward(uint16_t hostPort, uint16_t guestPort) {
    return parts->ports.forward(hostPort, guestPort);
}

kj::Promise<void> Bridge::closePort(uint16_t hostPort) {
    parts->ports.close(hostPort);
    return kj::READY_NOW;
}

kj::Promise<void> Bridge::admit(BridgeFeature feature, std::string action, uint64_t bytes) {
    const auto& managed = context.config.managed;
    const auto require = [&](bool isPermitted, const char* what) {
        if (!isPermitted) context.activity.refuse(feature, action, managed.refusal(what));
    };
    switch (feature) {
    case BridgeFeature::Clipboard: parts->clipboard.admitCopy(bytes); return kj::READY_NOW;
    case BridgeFeature::File:
        require(managed.clipboard, "files may not be pasted or dropped into a sandbox");
        action += " (" + formatSize(bytes) + ")";
        break;
    case BridgeFeature::Editor: require(managed.editors, "editors may not connect to a sandbox"); break;
    case BridgeFeature::Port: require(managed.ports, "no port may be forwarded"); break;
    default: throw Error("a client cannot do that by itself");
    }
    context.activity.record(feature, action);
    return kj::READY_NOW;
}

kj::Own<void> Bridge::attachAsker() {
    return context.consent.attachAsker();
}

} // namespace airlock
