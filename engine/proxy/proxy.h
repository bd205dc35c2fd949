// The host's end of the network channel: it decides, dials and relays every guest connection.
//
// It lives on the engine's thread. Nothing is resolved or dialled for a destination that the policy
// denies.
#pragma once

#include "engine/config/config.h"
#include "engine/proxy/local_service.h"
#include "schema/network.capnp.h"

#include <kj/async-io.h>

namespace airlock {

class Approvals;
class CertificateAuthority;
class Dialler;
class EventSink;
class Resolver;
struct Environment;
namespace http {
class Filter;
}

/// The proxy's dependencies. They must all outlive the proxy.
struct ProxyServices {
    kj::AsyncIoContext& io;
    const Environment& environment;
    EventSink& events;
    /// If null, TLS is relayed unchanged, and its SNI and requests are not inspected.
    CertificateAuthority* authority = nullptr;
    /// Null to use the system's resolver and dialler.
    Resolver* resolver = nullptr;
    Dialler* dialler = nullptr;
    /// If empty, admin.airlock is a host like any other.
    LocalService localService;
    LocalSockets localSockets;
};

class Proxy {
public:
    /// Binds the host's side of the forwards, so a port in use fails here, before any boot. The
    /// socket paths in `config` must be absolute.
    Proxy(const NetworkConfig& config, ProxyServices services);
    ~Proxy() noexcept(false);

    /// Starts the guest's network and serves it from then on. Resolves once the guest's end is up.
    kj::Promise<void> attach(rpc::GuestNetwork::Client guest);

    /// Call after the guest's programs have exited. Resolves once the data they sent has been forwarded or has stalled.
    kj::Promise<void> drain();

    /// Replaces the mode and the rules. Connections that they deny are reset, and approvals that they
    /// decide are settled.
    void setPolicy(Policy policy);

    /// Replaces [network.hosts], the forwarded ports and the approvals' timeout, after attach(). If a port is in use,
    /// it throws and nothing has changed.
    kj::Promise<void> setRoutes(const NetworkConfig& config);

    /// The configured forwards, and those added by addForward().
    std::vector<PortForward> forwardsToGuest() const;
    /// Call after attach(). The forward survives setRoutes(). Returns the host port; a `hostPort` of 0 picks a free
    /// one.
    uint16_t addForward(uint16_t hostPort, uint16_t guestPort);
    /// False if there is none.
    bool removeForward(uint16_t hostPort);
    /// Connects to a guest port. Events report it as a forward called `name`.
    kj::Own<Stream> connectToGuest(const std::string& name, uint16_t port);
    /// Sends an HTTPS request from the host itself, over the route that a guest request would use. Publishes no event.
    kj::Promise<http::Response> fetch(std::string host, uint16_t port, http::Request request);

    Approvals& approvals();
    /// Request events include bodies while any returned handle exists. A handle must not outlive the proxy.
    kj::Own<void> captureBodies();
    /// Total bytes sent by the guest, and received by it.
    std::pair<uint64_t, uint64_t> bytesMoved() const;

    /// Applies to new requests, including those on open connections. Null removes the filter.
    void setFilter(kj::Own<http::Filter> filter);

private:
    struct State;
    kj::Own<State> state;
};

} // namespace airlock
