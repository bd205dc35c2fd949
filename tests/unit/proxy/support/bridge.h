// The real proxy with no VM. A stand-in guest speaks the real RPC to it over a socket pair, and
// offers each destination as a loopback port, so any client on this machine can play the guest's.
//
// Each end has a thread of its own, so a test may block.
#pragma once

#include "engine/events/events.h"
#include "engine/host/environment.h"
#include "engine/proxy/proxy.h"

#include <functional>
#include <memory>

namespace airlock::test {

struct BridgeSetup {
    NetworkConfig network;
    /// The host's, with SSL_CERT_FILE and the like.
    Environment environment;
    CertificateAuthority* authority = nullptr;
    /// Called on the proxy's thread. May be null.
    EventSink* events = nullptr;
    /// With no resolver, no name resolves: only [network.hosts] leads anywhere.
    Resolver* resolver = nullptr;
    Dialler* dialler = nullptr;
    /// What the guest calls the process behind each connection. Its pid is 42.
    std::string process = "client";
    /// If it is not empty, the guest refuses each connection into it with this.
    std::string guestError;
};

class Bridge {
public:
    /// Throws what the proxy's constructor throws.
    explicit Bridge(BridgeSetup setup);
    ~Bridge();

    /// A loopback port whose connections the guest asks the proxy for. A refusal is a reset.
    uint16_t expose(const std::string& host, uint16_t port, uint16_t localPort = 0);
    uint16_t exposeForwardedPort(uint16_t guestPort);
    uint16_t exposeForwardedSocket(const std::string& guestPath);

    /// Asks for `count` connections and holds them all. For each, why it was refused, or "".
    std::vector<std::string> refusals(const std::string& host, uint16_t port, size_t count = 1);

    /// Runs on the proxy's thread, and waits: for setPolicy() and setFilter().
    void withProxy(const std::function<void(Proxy&, kj::Timer&)>& action);

private:
    struct Ends;
    std::unique_ptr<Ends> ends;
};

} // namespace airlock::test
