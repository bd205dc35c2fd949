#include "tests/unit/proxy/support/bridge.h"

#include "engine/base/error.h"
#include "engine/proxy/base/stream.h"
#include "engine/proxy/dial/dialler.h"
#include "schema/channel.h"
#include "schema/remote_stream.h"

#include <kj/io.h>

#include <future>
#include <sys/socket.h>
#include <thread>

namespace airlock::test {
namespace {

/// A thread with an event loop, and one object that lives on it.
template <typename Resident>
class LoopThread {
public:
    template <typename... Arguments>
    explicit LoopThread(Arguments&... arguments) {
        auto ready = started.get_future();
        thread = std::jthread([&] {
            auto io = kj::setupAsyncIo();
            try {
                resident.emplace(io, arguments...);
            } catch (...) {
                return started.set_exception(std::current_exception());
            }
            auto pair = kj::newPromiseAndCrossThreadFulfiller<void>();
            stop = kj::mv(pair.fulfiller);
            executor = &kj::getCurrentThreadExecutor();
            started.set_value();
            pair.promise.wait(io.waitScope);
            resident.reset();
        });
        ready.get();
    }
    ~LoopThread() {
        stop->fulfill();
        thread.join();
    }

    template <typename Action>
    auto run(Action action) {
        return executor->executeSync([&] { return action(*resident); });
    }

private:
    std::promise<void> started;
    std::optional<Resident> resident;
    kj::Own<kj::CrossThreadPromiseFulfiller<void>> stop;
    const kj::Executor* executor = nullptr;
    std::jthread thread;
};

struct NoEvents final : EventSink {
    void publish(const Event&) override {}
};

struct NoNames final : Resolver {
    kj::Promise<std::vector<std::string>> resolve(std::string name) override { throw Error("cannot resolve " + name); }
};

struct HostEnd {
    HostEnd(kj::AsyncIoContext& io, kj::AutoCloseFd& socket, BridgeSetup& setup)
        : timer(io.provider->getTimer()), stream(io.lowLevelProvider->wrapSocketFd(kj::mv(socket))), channel(*stream),
          proxy(setup.network, {io, setup.environment, setup.events ? *setup.events : noEvents, setup.authority,
                                setup.resolver ? setup.resolver : &noNames, setup.dialler}) {}

    NoEvents noEvents;
    NoNames noNames;
    kj::Timer& timer;
    kj::Own<kj::AsyncIoStream> stream;
    Channel channel;
    Proxy proxy;
};

/// As in airlockd, what comes from the host is written straight from the RPC messages.
kj::Promise<void> relay(kj::Own<kj::AsyncIoStream> socket, kj::Own<RemoteStream> host) {
    auto& direct = *socket;
    auto local = socketStream(kj::mv(socket)); // dropped before its end, it is a reset
    const auto upward = [&]() -> kj::Promise<void> {
        for (std::string_view piece; !(piece = co_await local->read()).empty();) {
            if (!co_await host->write(piece.data(), piece.size())
                     .then([] { return true; }, [](kj::Exception&&) { return false; }))
                co_return;
        }
        host->shutdownWrite();
    };
    co_await both(upward(), host->pumpTo(direct).then([&](uint64_t) { return settled(local->end()); }));
}

class GuestEnd final : private kj::TaskSet::ErrorHandler {
public:
    using Address = std::function<void(rpc::Destination::Builder)>;

    GuestEnd(kj::AsyncIoContext& io, kj::AutoCloseFd& socket, const BridgeSetup& setup)
        : setup(setup), io(*io.lowLevelProvider), dialler(systemDialler(this->io)),
          stream(this->io.wrapSocketFd(kj::mv(socket))), channel(*stream, kj::heap<Service>(*this)) {}

    uint16_t expose(Address address, uint16_t localPort) {
        auto listener = listenOnLoopback(io, localPort, "the bridge");
        const auto port = static_cast<uint16_t>(listener->getPort());
        tasks.add(acceptAll(kj::mv(listener), std::move(address)));
        return port;
    }

    kj::Promise<std::vector<std::string>> refusals(Address address, size_t count) {
        std::vector<std::string> reasons;
        std::vector<kj::Own<RemoteStream>> held;
        while (reasons.size() < count) {
            held.push_back(kj::heap<RemoteStream>());
            reasons.push_back(co_await connect(address, *held.back()));
        }
        co_return reasons;
    }

private:
    class Service final : public rpc::GuestNetwork::Server {
    public:
        explicit Service(GuestEnd& guest) : guest(guest) {}

    protected:
        kj::Promise<void> start(StartContext call) override {
            guest.host = call.getParams().getHost();
            return kj::READY_NOW;
        }
        kj::Promise<void> connect(ConnectContext call) override {
            if (const auto& error = guest.setup.guestError; !error.empty())
                throw kj::Exception(kj::Exception::Type::FAILED, __FILE__, __LINE__, kj::str(error.c_str()));
            auto remote = kj::heap<RemoteStream>();
            remote->sendTo(call.getParams().getReplies());
            auto local = co_await guest.dialler->dial("127.0.0.1", call.getParams().getPort());
            call.getResults().setRequests(remote->makeSink());
            guest.tasks.add(relay(kj::mv(local), kj::mv(remote)));
        }

    private:
        GuestEnd& guest;
    };

    kj::Promise<std::string> connect(const Address& address, RemoteStream& remote) {
        auto request = host.connectRequest();
        address(request.initDestination());
        request.initProcess().setPid(42);
        request.getProcess().setName(setup.process);
        request.setReplies(remote.makeSink());
        const auto reply = co_await request.send();
        if (reply.getResult().isRefused()) co_return reply.getResult().getRefused().cStr();
        remote.sendTo(reply.getResult().getRequests());
        co_return "";
    }

    kj::Promise<void> carry(kj::Own<kj::AsyncIoStream> local, const Address& address) {
        auto remote = kj::heap<RemoteStream>();
        const auto refusal = co_await connect(address, *remote);
        if (refusal.empty()) co_return co_await relay(kj::mv(local), kj::mv(remote));
        socketStream(kj::mv(local)); // which resets it
    }

    kj::Promise<void> acceptAll(kj::Own<kj::ConnectionReceiver> listener, Address address) {
        for (;;) tasks.add(carry(co_await listener->accept(), address));
    }

    /// The client sees the reset, which is what tests look at.
    void taskFailed(kj::Exception&&) override {}

    const BridgeSetup& setup;
    kj::LowLevelAsyncIoProvider& io;
    kj::Own<Dialler> dialler;
    kj::Own<kj::AsyncIoStream> stream;
    Channel channel;
    rpc::HostNetwork::Client host{nullptr};
    kj::TaskSet tasks{*this};
};

GuestEnd::Address remoteAddress(const std::string& host, uint16_t port) {
    return [host, port](rpc::Destination::Builder destination) {
        destination.initRemote().setHost(host);
        destination.getRemote().setPort(port);
    };
}

struct SocketPair {
    SocketPair() {
        int ends[2];
        if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) throwSystemError("socketpair");
        host = kj::AutoCloseFd(ends[0]);
        guest = kj::AutoCloseFd(ends[1]);
    }
    kj::AutoCloseFd host;
    kj::AutoCloseFd guest;
};

} // namespace

struct Bridge::Ends {
    explicit Ends(BridgeSetup given)
        : setup(std::move(given)), guest(sockets.guest, setup), host(sockets.host, setup) {}
    ~Ends() noexcept = default;

    BridgeSetup setup;
    SocketPair sockets;
    LoopThread<GuestEnd> guest;
    LoopThread<HostEnd> host;
};

Bridge::Bridge(BridgeSetup setup) : ends(std::make_unique<Ends>(std::move(setup))) {
    ends->host.run([](HostEnd& host) { return host.proxy.attach(host.channel.peer<rpc::GuestNetwork>()); });
}

Bridge::~Bridge() = default;

uint16_t Bridge::expose(const std::string& host, uint16_t port, uint16_t localPort) {
    return ends->guest.run([&](GuestEnd& guest) { return guest.expose(remoteAddress(host, port), localPort); });
}

uint16_t Bridge::exposeForwardedPort(uint16_t guestPort) {
    const auto address = [guestPort](rpc::Destination::Builder destination) {
        destination.setForwardedPort(guestPort);
    };
    return ends->guest.run([&](GuestEnd& guest) { return guest.expose(address, 0); });
}

uint16_t Bridge::exposeForwardedSocket(const std::string& guestPath) {
    const auto address = [guestPath](rpc::Destination::Builder destination) {
        destination.setForwardedSocket(guestPath);
    };
    return ends->guest.run([&](GuestEnd& guest) { return guest.expose(address, 0); });
}

std::vector<std::string> Bridge::refusals(const std::string& host, uint16_t port, size_t count) {
    return ends->guest.run([&](GuestEnd& guest) { return guest.refusals(remoteAddress(host, port), count); });
}

void Bridge::withProxy(const std::function<void(Proxy&, kj::Timer&)>& action) {
    ends->host.run([&](HostEnd& host) { action(host.proxy, host.timer); });
}

} // namespace airlock::test
