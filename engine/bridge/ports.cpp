#include "engine/bridge/ports.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/bridge/base/bridge_limits.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/http/masking.h"
#include "engine/proxy/proxy.h"

#include <ranges>

namespace airlock {
namespace {

constexpr uint16_t firstOrdinaryPort = 1024;

std::string startOf(capnp::Text::Reader text, size_t maxBytes) {
    return {text.begin(), std::min(text.size(), maxBytes)};
}

} // namespace

Ports::Ports(BridgeContext& context, bool forwardsUnasked)
    : context(context), forwardsUnasked(forwardsUnasked && context.config.managed.ports),
      automaticRate(context.activity.timer, bridgeLimits::automaticForwards, bridgeLimits::automaticForwardInterval) {}

kj::Promise<void> Ports::watch() {
    for (;;) {
        co_await context.activity.timer.afterDelay(bridgeLimits::portWatchPause);
        co_await fetch(true);
    }
}

kj::Promise<void> Ports::refresh() {
    return fetch(false);
}

kj::Promise<void> Ports::fetch(bool afterChange) {
    auto call = guest.listenersRequest();
    call.setAfterChange(afterChange);
    const auto reply = co_await call.send();
    listening.clear();
    const auto listeners = reply.getListeners();
    for (unsigned index = 0; index < listeners.size() && index < bridgeLimits::listedPorts; ++index) {
        const auto listener = listeners[index];
        const auto process = listener.getProcess();
        const auto address = startOf(listener.getAddress(), bridgeLimits::addressBytes);
        if (listener.getPort() == 0 || address.empty()) continue;
        listening.try_emplace(
            listener.getPort(), listener.getPort(), printable(address),
            GuestProcess{process.getPid(), printable(startOf(process.getName(), limits::processNameBytes)),
                         printable(http::maskText(startOf(process.getCommandLine(), limits::commandLineBytes)))});
    }
    if (forwardsUnasked) forwardUnasked();
    publish();
}

void Ports::forwardUnasked() {
    for (const auto& [guestPort, hostPort] : std::map(automatic)) {
        if (listening.contains(guestPort)) continue;
        if (std::ranges::contains(context.proxy.forwardsToGuest(), hostPort, &PortForward::hostPort)) close(hostPort);
        automatic.erase(guestPort);
    }
    for (const uint16_t port : std::views::keys(listening)) {
        if (automatic.contains(port) ||
            std::ranges::contains(context.proxy.forwardsToGuest(), port, &PortForward::guestPort))
            continue;
        try {
            if (automatic.size() == bridgeLimits::automaticForwards || !automaticRate.take())
                context.activity.refuse(BridgeFeature::Port, "forward " + std::to_string(port), "there are too many");
            const auto hostPort = forward(0, port);
            automatic[port] = hostPort;
        } catch (const Error&) {
            return; // the refusal is already recorded
        }
    }
}

uint16_t Ports::forward(uint16_t hostPort, uint16_t guestPort) {
    const auto action = "forward " + std::to_string(guestPort);
    if (!context.config.managed.ports)
        context.activity.refuse(BridgeFeature::Port, action,
                                context.config.managed.refusal("no port may be forwarded"));
    for (const auto& known : context.proxy.forwardsToGuest()) {
        if (known.guestPort == guestPort && (hostPort == 0 || hostPort == known.hostPort)) return known.hostPort;
    }
    try {
        const bool mayMove = hostPort == 0;
        const uint16_t first = mayMove && guestPort >= firstOrdinaryPort ? guestPort : hostPort;
        try {
            hostPort = context.proxy.addForward(first, guestPort);
        } catch (const Error&) {
            if (!mayMove) throw;
            hostPort = context.proxy.addForward(0, guestPort);
        }
    } catch (const Error& error) {
        context.activity.refuse(BridgeFeature::Port, action, error.what());
    }
    context.activity.record(BridgeFeature::Port, action + " at 127.0.0.1:" + std::to_string(hostPort));
    publish();
    return hostPort;
}

void Ports::close(uint16_t hostPort) {
    if (!context.proxy.removeForward(hostPort))
        throw Error("port " + std::to_string(hostPort) + " of this machine is not forwarded. See `airlock ports`.");
    for (auto& known : std::views::values(automatic)) known = known == hostPort ? 0 : known;
    context.activity.record(BridgeFeature::Port, "close 127.0.0.1:" + std::to_string(hostPort));
    publish();
}

void Ports::publish() {
    auto& ports = context.activity.state.ports;
    ports.clear();
    for (const auto& known : context.proxy.forwardsToGuest()) {
        const auto server = listening.find(known.guestPort);
        ports.push_back(server == listening.end() ? GuestPort{known.guestPort} : server->second);
        ports.back().hostPort = known.hostPort;
    }
    for (const auto& [port, server] : listening) {
        if (!std::ranges::contains(ports, port, &GuestPort::port)) ports.push_back(server);
    }
    std::ranges::stable_sort(ports, {}, &GuestPort::port);
    context.activity.noteChange();
}

} // namespace airlock
