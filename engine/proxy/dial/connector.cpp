#include "engine/proxy/dial/connector.h"

#include "engine/base/error.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/http/http1_reader.h"
#include "engine/route/address.h"

#include <kj/vector.h>

#include <algorithm>

namespace airlock {

Connector::Connector(std::vector<HostOverride> overrides, const Environment& environment, Resolver& resolver,
                     Dialler& dialler, kj::Timer& timer)
    : overrides(std::move(overrides)), secureProxy(CorporateProxy::from(environment, "HTTPS_PROXY")),
      plainProxy(CorporateProxy::from(environment, "HTTP_PROXY")), resolver(resolver), dialler(dialler), timer(timer) {}

const HostOverride* Connector::overrideFor(std::string_view host, uint16_t port) const {
    const auto found = std::ranges::find_if(overrides, [&](auto& entry) { return entry.pattern.matches(host, port); });
    return found == overrides.end() ? nullptr : &*found;
}

const CorporateProxy* Connector::proxyIfUsedFor(const std::optional<CorporateProxy>& proxy, std::string_view host,
                                                uint16_t port) const {
    if (!proxy || overrideFor(host, port)) return nullptr;
    // Local destinations must go through the host-local guard, because the corporate proxy may run on this machine.
    if (isPlainlyLocal(host)) return nullptr;
    return proxy->serves(host, port) ? &*proxy : nullptr;
}

const CorporateProxy* Connector::tunnelFor(std::string_view host, uint16_t port) const {
    return proxyIfUsedFor(port == 80 && plainProxy ? plainProxy : secureProxy, host, port);
}

const CorporateProxy* Connector::forwarderFor(std::string_view host, uint16_t port) const {
    return proxyIfUsedFor(plainProxy, host, port);
}

kj::Promise<Connector::Route> Connector::open(std::string host, uint16_t port, bool mayBeLocal, AddressCheck isDenied) {
    try {
        co_return co_await route(host, port, mayBeLocal, isDenied)
            .exclusiveJoin(failAfter<Route>(timer, limits::connectTime, "timed out"));
    } catch (...) {
        throw Error("cannot connect to " + joinHostPort(host, port) + ": " + describeCurrentException());
    }
}

kj::Promise<Connector::Route> Connector::route(std::string host, uint16_t port, bool mayBeLocal,
                                               AddressCheck isDenied) {
    if (const auto* entry = overrideFor(host, port)) {
        auto reached = co_await direct(entry->host, entry->port.value_or(port), true, isDenied);
        co_return Route{.stream = kj::mv(reached.stream), .denied = reached.denied};
    }
    if (const auto* proxy = tunnelFor(host, port)) co_return co_await tunnel(*proxy, joinHostPort(host, port));
    co_return co_await direct(host, port, mayBeLocal, isDenied);
}

kj::Promise<Connector::Route> Connector::direct(std::string host, uint16_t port, bool mayBeLocal,
                                                AddressCheck isDenied) {
    std::vector<std::string> addresses{host};
    if (!isAddressLiteral(host)) addresses = co_await resolver.resolve(host);
    if (addresses.empty()) throw Error(host + " has no address");

    Route result;
    std::erase_if(addresses, [&](const std::string& address) {
        if (!isDenied || !isDenied(address, port)) return false;
        result.denied = {address, port};
        return true;
    });
    if (const auto local = std::ranges::find_if(addresses, isHostLocal); local != addresses.end()) {
        const auto address = *local;
        if (!mayBeLocal) std::erase_if(addresses, isHostLocal);
        if (mayBeLocal || addresses.empty()) result.localAddress = address;
    }
    result.addresses = addresses;
    if (!addresses.empty()) result.stream = co_await dialAny(std::move(addresses), port);
    co_return result;
}

/// Happy Eyeballs: attempts are staggered and the first to connect wins, so a dead route costs little.
kj::Promise<kj::Own<Stream>> Connector::dialAny(std::vector<std::string> addresses, uint16_t port) {
    // The second try goes to the other address family, since a whole family is often unreachable.
    const auto other = std::ranges::find_if(
        addresses, [&](const auto& address) { return address.contains(':') != addresses.front().contains(':'); });
    if (other != addresses.end()) std::rotate(addresses.begin() + 1, other, other + 1);
    addresses.resize(std::min(addresses.size(), limits::addressesTried));

    kj::Own<kj::AsyncIoStream> winner;
    std::string firstError;
    size_t failures = 0;
    Wakeup changed;
    const auto attempt = [&](const std::string& address) {
        return kj::evalNow([&] { return dialler.dial(address, port); })
            .then(
                [&](kj::Own<kj::AsyncIoStream> socket) {
                    if (!winner.get()) winner = kj::mv(socket);
                },
                [&](kj::Exception&& exception) {
                    if (failures++ == 0) firstError = describe(exception);
                })
            .then([&] { changed.notify(); })
            .eagerlyEvaluate(nullptr);
    };
    kj::Vector<kj::Promise<void>> attempts;
    while (!winner.get()) {
        if (failures == addresses.size()) throw Error(firstError);
        auto next = changed.wait();
        if (attempts.size() < addresses.size()) {
            attempts.add(attempt(addresses[attempts.size()]));
            next = next.exclusiveJoin(timer.afterDelay(limits::nextAddressDelay));
        }
        co_await next;
    }
    co_return socketStream(kj::mv(winner));
}

kj::Promise<kj::Own<Stream>> Connector::openLoopback(uint16_t port) {
    try {
        co_return co_await dialAny({"127.0.0.1", "::1"}, port)
            .exclusiveJoin(failAfter<kj::Own<Stream>>(timer, limits::connectTime, "timed out"));
    } catch (...) {
        throw Error("cannot connect to port " + std::to_string(port) + " of the host: " + describeCurrentException());
    }
}

kj::Promise<kj::Own<Stream>> Connector::openProxy(const CorporateProxy& proxy) {
    if (proxy.host.empty()) throw Error(proxy.variable + " must have the form http://[user:password@]host:port");
    try {
        auto route = co_await direct(proxy.host, proxy.port, true)
                         .exclusiveJoin(failAfter<Route>(timer, limits::connectTime, "timed out"));
        co_return kj::mv(route.stream);
    } catch (...) {
        throw Error("the proxy in " + proxy.variable + ", " + joinHostPort(proxy.host, proxy.port) +
                    ", cannot be reached: " + describeCurrentException());
    }
}

kj::Promise<Connector::Route> Connector::tunnel(const CorporateProxy& proxy, std::string authority) {
    auto stream = co_await openProxy(proxy);
    stream->write("CONNECT " + authority + " HTTP/1.1\r\nHost: " + authority + "\r\n");
    if (!proxy.authorization.empty()) stream->write("Proxy-Authorization: " + proxy.authorization + "\r\n");
    stream->write("\r\n");

    http::Http1Reader reader(*stream, http::Http1Reader::Kind::Responses);
    const auto head = co_await reader.readHead();
    const auto who = "the proxy in " + proxy.variable;
    if (!head || !head->parseError.empty()) throw Error(who + " sent no valid response to CONNECT");
    if (head->status / 100 != 2) {
        throw Error(who + " answered " + std::to_string(head->status) +
                    (head->status == 407 ? ": check the user and password in that variable" : ""));
    }
    co_return Route{kj::mv(stream)};
}

} // namespace airlock
