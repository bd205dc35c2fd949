// Connects to a destination that the policy allows, through [network.hosts], a corporate proxy or DNS. The host-local
// guard checks the same addresses that are then dialled.
#pragma once

#include "engine/config/config.h"
#include "engine/proxy/base/stream.h"
#include "engine/proxy/dial/dialler.h"
#include "engine/route/corporate_proxy.h"

#include <functional>

namespace airlock {

class Connector {
public:
    Connector(std::vector<HostOverride> overrides, const Environment& environment, Resolver& resolver, Dialler& dialler,
              kj::Timer& timer);

    void setOverrides(std::vector<HostOverride> entries) { overrides = std::move(entries); }

    struct Route {
        /// Null if the guard refused.
        kj::Own<Stream> stream;
        /// A host-local address that the name resolved to, if it has one.
        std::string localAddress;
        /// The addresses that may have been dialled, and an address that was skipped because its range is denied.
        std::vector<std::string> addresses;
        std::pair<std::string, uint16_t> denied;
    };
    using AddressCheck = std::function<bool(const std::string& address, uint16_t port)>;
    /// Throws, with the destination in the message, if it cannot be reached.
    kj::Promise<Route> open(std::string host, uint16_t port, bool mayBeLocal, AddressCheck isDenied = {});

    /// Connects to a service on the host's loopback interface, over IPv4 or IPv6.
    kj::Promise<kj::Own<Stream>> openLoopback(uint16_t port);

    /// The proxy through which open() tunnels, and the proxy for plain HTTP requests. May be null.
    const CorporateProxy* tunnelFor(std::string_view host, uint16_t port) const;
    const CorporateProxy* forwarderFor(std::string_view host, uint16_t port) const;
    kj::Promise<kj::Own<Stream>> openProxy(const CorporateProxy& proxy);

private:
    const HostOverride* overrideFor(std::string_view host, uint16_t port) const;
    const CorporateProxy* proxyIfUsedFor(const std::optional<CorporateProxy>& proxy, std::string_view host,
                                         uint16_t port) const;
    kj::Promise<Route> route(std::string host, uint16_t port, bool mayBeLocal, AddressCheck isDenied);
    kj::Promise<Route> direct(std::string host, uint16_t port, bool mayBeLocal, AddressCheck isDenied = {});
    kj::Promise<Route> tunnel(const CorporateProxy& proxy, std::string authority);
    kj::Promise<kj::Own<Stream>> dialAny(std::vector<std::string> addresses, uint16_t port);

    std::vector<HostOverride> overrides;
    std::optional<CorporateProxy> secureProxy;
    std::optional<CorporateProxy> plainProxy;
    Resolver& resolver;
    Dialler& dialler;
    kj::Timer& timer;
};

} // namespace airlock
