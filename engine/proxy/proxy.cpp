#include "engine/proxy/proxy.h"

#include "engine/base/error.h"
#include "engine/base/system.h"
#include "engine/base/text.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/http/client.h"
#include "engine/proxy/http/framing.h"
#include "engine/proxy/http/masking.h"
#include "engine/proxy/local_connection.h"
#include "engine/proxy/remote_connection.h"
#include "engine/route/address.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <list>

namespace airlock {
namespace {

std::string_view viewOf(capnp::Text::Reader text) {
    return {text.begin(), text.size()};
}

} // namespace

struct Proxy::State final : private kj::TaskSet::ErrorHandler {
    class Server;
    struct Listener {
        PortForward forward;
        kj::Own<kj::ConnectionReceiver> socket;
        kj::Promise<void> accepting = nullptr;
        /// Added by addForward(), not by the config.
        bool isAdded = false;
    };

    State(const NetworkConfig& config, const ProxyServices& services)
        : io(*services.io.lowLevelProvider), toHost(config.toHost), sockets(config.sockets),
          localSockets(services.localSockets), dnsRange(config.dnsRange), resolver(systemResolver()),
          dialler(systemDialler(io)),
          shared{io.getTimer(),
                 services.events,
                 Connector(config.hosts, services.environment, services.resolver ? *services.resolver : *resolver,
                           services.dialler ? *services.dialler : *dialler, io.getTimer()),
                 TlsContexts(services.environment),
                 services.authority,
                 Policy(config.policy, config.rules),
                 Approvals(io.getTimer(), services.events, config.approvalTimeout),
                 services.localService} {
        listenOn(config.toGuest);
    }

    /// Reuses existing listeners, so that their ports are never released during a reload.
    void listenOn(const std::vector<PortForward>& forwards) {
        const auto portOf = [](const Listener& listener) { return listener.forward.hostPort; };
        std::list<Listener> added;
        for (const auto& forward : forwards) {
            if (std::ranges::contains(listeners, forward.hostPort, portOf)) continue;
            added.push_back(
                {forward, listenOnLoopback(io, forward.hostPort, "network.ports." + printable(forward.name))});
        }
        listeners.remove_if([&](Listener& listener) {
            const auto kept = std::ranges::find(forwards, portOf(listener), &PortForward::hostPort);
            if (kept == forwards.end()) return !listener.isAdded;
            listener.forward = *kept;
            listener.isAdded = false;
            return false;
        });
        if (guest) startAccepting(added);
        listeners.splice(listeners.end(), added);
    }

    void startAccepting(std::list<Listener>& some) {
        for (auto& listener : some) listener.accepting = acceptAll(listener).eagerlyEvaluate(nullptr);
    }

    void describePorts(capnp::List<uint16_t>::Builder ports) const {
        for (unsigned index = 0; index < ports.size(); ++index) ports.set(index, toHost[index].guestPort);
    }

    ~State() noexcept(false) { *self = nullptr; }

    kj::Own<Connection> makeForward(ConnectionEvent::Kind kind, const std::string& name, std::string host,
                                    uint16_t port, Forward::Dial dial) {
        auto forward =
            kj::heap<Forward>(shared, kind == ConnectionEvent::Kind::PortToGuest ? inbound : outbound, kj::mv(dial));
        forward->report->kind = kind;
        forward->report->rule = name;
        forward->report->host = std::move(host);
        forward->report->port = port;
        return forward;
    }

    /// Throws unless the guest names a valid host or a configured forward.
    kj::Own<Connection> connectionTo(rpc::Destination::Reader destination) {
        switch (destination.which()) {
        case rpc::Destination::REMOTE: {
            const auto remote = destination.getRemote();
            auto host = canonicalHost(viewOf(remote.getHost()));
            if (!host || remote.getPort() == 0) throw Error("the host or the port is not valid");
            if (shared.localService && (*host == localServiceHost || *host == mcpHost) && remote.getPort() == 80) {
                return makeLocalConnection(shared, outbound);
            }
            return makeRemoteConnection(shared, outbound, std::move(*host), remote.getPort());
        }
        case rpc::Destination::FORWARDED_PORT: {
            const auto found = std::ranges::find(toHost, destination.getForwardedPort(), &PortForward::guestPort);
            if (found == toHost.end()) throw Error("that port is not forwarded");
            return makeForward(ConnectionEvent::Kind::PortToHost, found->name, "localhost", found->hostPort,
                               [this, port = found->hostPort] { return shared.connector.openLoopback(port); });
        }
        case rpc::Destination::FORWARDED_SOCKET: {
            if (const auto local = localSockets.find(viewOf(destination.getForwardedSocket()));
                local != localSockets.end())
                return makeLocalSocketConnection(shared, outbound, local->second);
            const auto found =
                std::ranges::find(sockets, viewOf(destination.getForwardedSocket()), &SocketForward::guestPath);
            if (found == sockets.end()) throw Error("that socket is not forwarded");
            return makeForward(ConnectionEvent::Kind::SocketToHost, found->name, found->hostPath, 0, [this, found] {
                return dialUnixSocket(io, found->hostPath).then([](kj::Own<kj::AsyncIoStream> socket) {
                    return socketStream(kj::mv(socket));
                });
            });
        }
        }
        throw Error("the kind of destination is unknown");
    }

    void start(kj::Own<Connection> connection) {
        auto running = connection->run();
        tasks.add(running.attach(kj::mv(connection)));
    }

    static std::string tooMany() { return std::to_string(limits::connections) + " connections are open already"; }

    kj::Promise<void>
    connect(capnp::CallContext<rpc::HostNetwork::ConnectParams, rpc::HostNetwork::ConnectResults> call) {
        kj::Own<Connection> connection;
        try {
            const auto params = call.getParams();
            connection = connectionTo(params.getDestination());
            connection->report->process = {
                params.getProcess().getPid(),
                std::string(viewOf(params.getProcess().getName()).substr(0, limits::processNameBytes)),
                http::maskText(viewOf(params.getProcess().getCommandLine()).substr(0, limits::commandLineBytes))};
            connection->remote.sendTo(params.getReplies());
            call.releaseParams();
            if (outbound > limits::connections) throw Error(tooMany());
            co_await connection->open();
            call.initResults(capnp::MessageSize{8, 1}).initResult().setRequests(connection->remote.makeSink());
            start(kj::mv(connection));
        } catch (...) {
            const auto reason = describeCurrentException();
            spdlog::debug("refused a connection: {}", printable(reason));
            if (connection.get()) connection->report.fail(reason);
            call.initResults(capnp::MessageSize{reason.size() / 8 + 8, 0}).initResult().setRefused(reason);
        }
    }

    kj::Promise<void> forwardToGuest(PortForward forward, kj::Own<Stream> client) {
        auto connection = makeForward(ConnectionEvent::Kind::PortToGuest, forward.name, "localhost", forward.guestPort,
                                      [&client] { return kj::Promise<kj::Own<Stream>>(kj::mv(client)); });
        try {
            if (inbound > limits::connections) throw Error(tooMany());
            co_await connection->open();
            auto request = guest->connectRequest();
            request.setPort(forward.guestPort);
            request.setReplies(connection->remote.makeSink());
            connection->remote.sendTo((co_await request.send()).getRequests());
            start(kj::mv(connection));
        } catch (...) {
            connection->report.fail(describeCurrentException().substr(0, limits::guestErrorBytes));
        }
    }

    kj::Promise<void> acceptAll(Listener& listener) {
        for (;;) {
            try {
                auto client = socketStream(co_await listener.socket->accept());
                tasks.add(forwardToGuest(listener.forward, kj::mv(client)));
                continue;
            } catch (...) {
                spdlog::warn("cannot accept on port {}: {}", listener.forward.hostPort, describeCurrentException());
            }
            co_await shared.timer.afterDelay(limits::acceptRetryDelay);
        }
    }

    void taskFailed(kj::Exception&& error) override { spdlog::error("proxy: {}", printable(describe(error))); }

    kj::LowLevelAsyncIoProvider& io;
    std::vector<PortForward> toHost;
    std::vector<SocketForward> sockets;
    const LocalSockets localSockets;
    const Ipv4Range dnsRange;
    kj::Own<Resolver> resolver;
    kj::Own<Dialler> dialler;
    SharedState shared;
    std::optional<rpc::GuestNetwork::Client> guest;
    std::list<Listener> listeners;
    size_t outbound = 0;
    size_t inbound = 0;
    /// The guest's capability may outlive the proxy, and so may its calls.
    std::shared_ptr<State*> self = std::make_shared<State*>(this);
    kj::Canceler calls;
    kj::TaskSet tasks{*this};
};

class Proxy::State::Server final : public rpc::HostNetwork::Server {
public:
    explicit Server(std::shared_ptr<State*> state) : state(std::move(state)) {}

protected:
    kj::Promise<void> connect(ConnectContext call) override {
        if (!*state) throw Error("the proxy has stopped");
        return (*state)->calls.wrap((*state)->connect(call));
    }

private:
    std::shared_ptr<State*> state;
};

Proxy::Proxy(const NetworkConfig& config, ProxyServices services) : state(kj::heap<State>(config, services)) {}

Proxy::~Proxy() noexcept(false) = default;

kj::Promise<void> Proxy::attach(rpc::GuestNetwork::Client guest) {
    auto request = guest.startRequest();
    request.setHost(kj::heap<State::Server>(state->self));
    auto setup = request.initSetup();
    setup.setDnsRangeBase(state->dnsRange.base);
    setup.setDnsRangePrefix(state->dnsRange.prefix);
    state->describePorts(setup.initForwardedPorts(state->toHost.size()));
    auto paths = setup.initForwardedSockets(state->sockets.size() + state->localSockets.size());
    unsigned index = 0;
    for (const auto& socket : state->sockets) paths.set(index++, socket.guestPath);
    for (const auto& [path, service] : state->localSockets) paths.set(index++, path);
    co_await request.send();
    state->guest.emplace(kj::mv(guest));
    state->startAccepting(state->listeners);
}

kj::Promise<void> Proxy::setRoutes(const NetworkConfig& config) {
    state->listenOn(config.toGuest);
    state->toHost = config.toHost;
    std::erase_if(state->sockets, [&](const SocketForward& socket) {
        return !std::ranges::contains(config.sockets, socket.name, &SocketForward::name);
    });
    state->shared.connector.setOverrides(config.hosts);
    state->shared.approvals.setTimeout(config.approvalTimeout);
    auto request = state->guest->forwardPortsRequest();
    state->describePorts(request.initPorts(state->toHost.size()));
    return request.send().ignoreResult();
}

std::vector<PortForward> Proxy::forwardsToGuest() const {
    std::vector<PortForward> forwards;
    for (const auto& listener : state->listeners) forwards.push_back(listener.forward);
    return forwards;
}

uint16_t Proxy::addForward(uint16_t hostPort, uint16_t guestPort) {
    // airlockd itself listens on that port, so a forward to it could loop.
    if (std::ranges::contains(state->toHost, guestPort, &PortForward::guestPort))
        throw Error("port " + std::to_string(guestPort) + " of the sandbox is already forwarded to this machine");
    auto socket = listenOnLoopback(state->io, hostPort, "the forward");
    const PortForward forward{"airlock ports", static_cast<uint16_t>(socket->getPort()), guestPort};
    auto& listener = state->listeners.emplace_back(forward, kj::mv(socket), nullptr, true);
    listener.accepting = state->acceptAll(listener).eagerlyEvaluate(nullptr);
    return forward.hostPort;
}

bool Proxy::removeForward(uint16_t hostPort) {
    return state->listeners.remove_if([&](const auto& listener) { return listener.forward.hostPort == hostPort; }) > 0;
}

kj::Own<Stream> Proxy::connectToGuest(const std::string& name, uint16_t port) {
    auto ends = os::makeSocketPair();
    const auto streamOver = [this](kj::AutoCloseFd end) { return socketStream(state->io.wrapSocketFd(kj::mv(end))); };
    state->tasks.add(state->forwardToGuest({.name = name, .guestPort = port}, streamOver(kj::mv(ends[0]))));
    return streamOver(kj::mv(ends[1]));
}

kj::Promise<http::Response> Proxy::fetch(std::string host, uint16_t port, http::Request request) {
    auto& shared = state->shared;
    const auto isDenied = [&](const std::string& address, uint16_t number) {
        return shared.policy.ruleDenyingRangeOf(address, number).has_value();
    };
    auto route = co_await shared.connector.open(host, port, shared.policy.decide(host, port).namedExactly, isDenied);
    if (!route.stream.get()) throw Error("the policy denies the address of " + host);
    auto session = kj::heap<TlsSession>(shared.tls, kj::mv(route.stream));
    co_await session->connect(host, {"http/1.1"});
    request.headers.set("Host", port == 443 ? host : joinHostPort(host, port));
    request.onInterim = [](http::Interim) {};
    http::frame(request);
    auto client = http::makeHttp1Client(kj::heap<Stream>(kj::mv(session)), shared.timer);
    auto response = co_await client->send(request);
    if (!response) throw Error(host + " closed the connection");
    co_return std::move(*response);
}

Approvals& Proxy::approvals() {
    return state->shared.approvals;
}

kj::Own<void> Proxy::captureBodies() {
    ++state->shared.captures;
    return kj::heap(kj::defer([this] { --state->shared.captures; }));
}

std::pair<uint64_t, uint64_t> Proxy::bytesMoved() const {
    return {state->shared.bytesFromGuest, state->shared.bytesToGuest};
}

kj::Promise<void> Proxy::drain() {
    auto& shared = state->shared;
    for (uint64_t before = UINT64_MAX; shared.unsettled > 0 && shared.bytesFromGuest != before;) {
        before = shared.bytesFromGuest;
        co_await shared.settled.wait().exclusiveJoin(shared.timer.afterDelay(limits::drainStall));
    }
}

void Proxy::setPolicy(Policy policy) {
    state->shared.policy = std::move(policy);
    state->shared.approvals.settle(state->shared.policy);
    state->shared.policyChanged.notify();
}

void Proxy::setFilter(kj::Own<http::Filter> filter) {
    auto* const pointer = filter.get();
    state->shared.filter = {std::make_shared<kj::Own<http::Filter>>(kj::mv(filter)), pointer};
}

} // namespace airlock
