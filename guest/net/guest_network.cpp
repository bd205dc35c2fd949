#include "guest/net/guest_network.h"

#include "guest/net/bounds.h"
#include "guest/net/dns_answer.h"
#include "guest/net/dns_server.h"
#include "guest/net/forwards.h"
#include "guest/net/listeners.h"
#include "guest/net/tcp_stack.h"

#include <kj/debug.h>

#include <malloc.h>

namespace airlock::guest {
namespace {

/// By default, malloc returns a window's worth of buffers to the kernel as soon as they are freed, and the next burst
/// takes a page fault for every page.
void keepFreedBuffers() {
    mallopt(M_MXFAST, 0); // otherwise each large allocation first consolidates the fastbins
    mallopt(M_MMAP_THRESHOLD, bounds::keptHeapBytes / 4);
    mallopt(M_TRIM_THRESHOLD, bounds::keptHeapBytes);
}

/// Everything that `start` brings up, in dependency order.
struct Network {
    Network(kj::AsyncIoContext& io, kj::AutoCloseFd tun, rpc::HostNetwork::Client host, rpc::NetworkSetup::Reader setup)
        : names(setup.getDnsRangeBase(), setup.getDnsRangePrefix()), uplink(kj::mv(host)),
          stack(io, kj::mv(tun), names, uplink), forwards(io, uplink), listeners(io.provider->getTimer()) {
        tasks.add(serveDns(io, SocketAddress::ipv4(guestAddress, dnsPort), names));
        forwards.setPorts(setup.getForwardedPorts());
        for (const auto path : setup.getForwardedSockets()) forwards.addSocket(path);
    }

    NameTable names;
    Uplink uplink;
    TcpStack stack;
    Forwards forwards;
    Listeners listeners;
    LogFailures logFailures;
    kj::TaskSet tasks{logFailures};
};

class GuestNetwork final : public rpc::GuestNetwork::Server {
public:
    GuestNetwork(kj::AsyncIoContext& io, kj::Function<kj::AutoCloseFd()> takeTun) : io(io), takeTun(kj::mv(takeTun)) {}

protected:
    kj::Promise<void> start(StartContext context) override {
        KJ_REQUIRE(network.get() == nullptr, "the network is already up");
        keepFreedBuffers();
        network = kj::heap<Network>(io, takeTun(), context.getParams().getHost(), context.getParams().getSetup());
        return kj::READY_NOW;
    }

    kj::Promise<void> connect(ConnectContext context) override {
        KJ_REQUIRE(network.get() != nullptr, "the network is not up yet");
        const auto parameters = context.getParams();
        auto requests = co_await network->forwards.connect(parameters.getPort(), parameters.getReplies());
        context.getResults().setRequests(kj::mv(requests));
    }

    kj::Promise<void> listeners(ListenersContext context) override {
        KJ_REQUIRE(network.get() != nullptr, "the network is not up yet");
        if (context.getParams().getAfterChange()) co_await network->listeners.whenChanged();
        network->listeners.describe(context.getResults());
    }

    kj::Promise<void> forwardPorts(ForwardPortsContext context) override {
        KJ_REQUIRE(network.get() != nullptr, "the network is not up yet");
        network->forwards.setPorts(context.getParams().getPorts());
        return kj::READY_NOW;
    }

private:
    kj::AsyncIoContext& io;
    kj::Function<kj::AutoCloseFd()> takeTun;
    kj::Own<Network> network;
};

} // namespace

rpc::GuestNetwork::Client makeGuestNetwork(kj::AsyncIoContext& io, kj::Function<kj::AutoCloseFd()> takeTun) {
    return kj::heap<GuestNetwork>(io, kj::mv(takeTun));
}

} // namespace airlock::guest
