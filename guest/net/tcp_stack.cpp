#include "guest/net/tcp_stack.h"

#include "guest/net/bounds.h"
#include "guest/net/dns_answer.h"

#include <kj/async-unix.h>
#include <kj/debug.h>
#include <lwip/init.h>
#include <lwip/ip4.h>
#include <lwip/priv/tcp_priv.h>

#include <array>
#include <sys/uio.h>
#include <utility>

namespace airlock::guest {
namespace {

static_assert(TCP_MSS + IP_HLEN + TCP_HLEN == bounds::packetBytes);

PacketBuffer allocate(size_t size) {
    PacketBuffer buffer(pbuf_alloc(PBUF_RAW, static_cast<uint16_t>(size), PBUF_RAM));
    KJ_REQUIRE(buffer != nullptr, "no memory for a packet");
    return buffer;
}

bool awaitsTimer() {
    for (const tcp_pcb* pcb = tcp_active_pcbs; pcb != nullptr; pcb = pcb->next) {
        if (pcb->unsent != nullptr || pcb->unacked != nullptr || tcp_is_flag_set(pcb, TF_CLOSEPEND)) return true;
    }
    return false;
}

} // namespace

TcpStack::TcpStack(kj::AsyncIoContext& io, kj::AutoCloseFd tun, NameTable& names, Uplink& uplink)
    : io(io), tun(kj::mv(tun)), names(names), uplink(uplink), interface(std::make_unique<netif>()),
      tasks(kj::heap<kj::TaskSet>(logFailures)) {
    lwip_init();
    const auto configure = [](netif* added) -> err_t {
        added->mtu = bounds::packetBytes;
        added->output = [](netif* from, pbuf* packet, const ip4_addr_t*) -> err_t {
            static_cast<TcpStack*>(from->state)->transmit(*packet);
            return ERR_OK;
        };
        return ERR_OK;
    };
    netif_add_noaddr(interface.get(), this, configure, ip4_input);
    netif_set_default(interface.get());
    netif_set_link_up(interface.get());
    netif_set_up(interface.get());

    listener = tcp_listen(tcp_new());
    tcp_accept(listener, [](void*, tcp_pcb*, err_t) -> err_t { return ERR_OK; });
    tcp_listen_pcbs.pcbs = nullptr; // see accept()
    incoming = allocate(UINT16_MAX);
    tasks->add(readPackets());
}

TcpStack::~TcpStack() noexcept(false) {
    ticking = true; // the resets that follow must start no task
    tasks = nullptr;
    tcp_close(listener);
    netif_remove(interface.get());
}

kj::Promise<void> TcpStack::readPackets() {
    kj::UnixEventPort::FdObserver observer(io.unixEventPort, tun, kj::UnixEventPort::FdObserver::OBSERVE_READ);
    for (int count = 1;; ++count) {
        OffloadHeader header;
        const std::array<iovec, 2> parts{{{&header, sizeof header}, {incoming->payload, incoming->len}}};
        ssize_t size = 0;
        KJ_NONBLOCKING_SYSCALL(size = readv(tun, parts.data(), parts.size()));
        if (size >= 0) {
            const size_t length = kj::min(size - sizeof header, size_t{incoming->len});
            const auto packet = Packet::parse({static_cast<const kj::byte*>(incoming->payload), length});
            if (packet) dispatch(*packet);
        }
        if (size < 0 || count == bounds::batch) {
            count = 0;
            co_await (size < 0 ? observer.whenBecomesReadable() : pollOthers(io));
        }
    }
}

void TcpStack::dispatch(const Packet& packet) {
    if (packet.protocol == IPPROTO_TCP) {
        handleTcp(packet);
    } else if (packet.protocol == IPPROTO_UDP && packet.flow.destinationPort == dnsPort) {
        const auto reply = answerDnsQuery(packet.udpPayload(), names);
        if (!reply.empty()) transmit(packet.udpReply({reply.data(), reply.size()}));
    } else if (const auto rejection = packet.rejection(); !rejection.empty()) {
        transmit(rejection);
    }
}

void TcpStack::handleTcp(const Packet& packet) {
    const auto found = connections.find(packet.flow);
    Connection* known = found == connections.end() ? nullptr : found->second;
    TcpEnd* end = known == nullptr ? nullptr : known->end;
    if (packet.opensConnection()) {
        if (known == nullptr || known->firstSequenceNumber != packet.sequenceNumber()) {
            // If the port is in use here, its last client has forgotten that connection.
            if (end != nullptr) end->abandon();
            if (known != nullptr || connections.size() < bounds::connections) {
                return tasks->add(serve(kj::heapArray(packet.bytes)));
            }
        } else if (end == nullptr) {
            return; // repeated while the host decides
        }
    }
    feed(packet);
    if (end != nullptr) end->packetArrived();
}

kj::Promise<void> TcpStack::serve(kj::Array<kj::byte> openingBytes) {
    const Packet opening = *Packet::parse(openingBytes);
    const Flow& flow = opening.flow;
    Connection connection{.firstSequenceNumber = opening.sequenceNumber()};
    connections[flow] = &connection;
    const auto isCurrent = [&] {
        const auto found = connections.find(flow);
        return found != connections.end() && found->second == &connection;
    };
    KJ_DEFER(if (isCurrent()) connections.erase(flow));

    RemoteStream host;
    const bool opened = co_await uplink.openRemote(flow, names.nameOf(flow.destination), host);
    if (!isCurrent()) co_return;
    if (!opened) co_return feed(opening); // nothing listens, so lwIP answers with a reset
    tcp_pcb* pcb = accept(opening);
    if (pcb == nullptr) co_return;
    TcpEnd end(*pcb);
    connection.end = &end;
    co_await relay(end, host);
}

/// The listener is bound to the requested port while this one packet is processed. Null if lwIP created no connection.
tcp_pcb* TcpStack::accept(const Packet& opening) {
    const tcp_pcb* newest = tcp_active_pcbs;
    listener->local_port = opening.flow.destinationPort;
    tcp_listen_pcbs.pcbs = listener;
    feed(opening);
    tcp_listen_pcbs.pcbs = nullptr;
    return tcp_active_pcbs == newest ? nullptr : tcp_active_pcbs;
}

/// lwIP and its reader keep the buffer. So a large packet takes over the receive buffer, and a small one is copied.
PacketBuffer TcpStack::bufferFor(const Packet& packet) {
    const auto size = static_cast<uint16_t>(packet.bytes.size());
    if (size > bounds::packetBytes / 4 && packet.bytes.begin() == incoming->payload) {
        incoming->len = incoming->tot_len = size;
        return std::exchange(incoming, allocate(UINT16_MAX));
    }
    auto copy = allocate(size);
    pbuf_take(copy.get(), packet.bytes.begin(), size);
    return copy;
}

void TcpStack::feed(const Packet& packet) {
    // lwIP accepts only packets for its own address, so that address is set to each packet's destination.
    interface->ip_addr.addr = lwip_htonl(packet.flow.destination);
    ip4_input(bufferFor(packet).release(), interface.get());
    startTicking();
}

void TcpStack::transmit(pbuf& packet) {
    // Many small writes make a long chain, which is cheaper to join than to describe.
    constexpr size_t maxParts = 16;
    const PacketBuffer joined(pbuf_clen(&packet) < maxParts ? nullptr : pbuf_clone(PBUF_RAW, PBUF_RAM, &packet));
    const pbuf* part = joined == nullptr ? &packet : joined.get();
    OffloadHeader header = deferTcpChecksum({static_cast<kj::byte*>(part->payload), part->len});
    std::array<iovec, maxParts> parts{{{&header, sizeof header}}};
    size_t count = 1;
    for (; part != nullptr && count < maxParts; part = part->next) parts[count++] = {part->payload, part->len};
    // A packet that the kernel cannot take is lost, and TCP sends it again.
    writev(tun, parts.data(), static_cast<int>(count));
    startTicking();
}

void TcpStack::transmit(const std::vector<kj::byte>& packet) {
    OffloadHeader header;
    const std::array<iovec, 2> parts{{{&header, sizeof header}, {const_cast<kj::byte*>(packet.data()), packet.size()}}};
    writev(tun, parts.data(), parts.size());
}

void TcpStack::startTicking() {
    if (!std::exchange(ticking, true)) tasks->add(tick());
}

/// Open connections with nothing in flight need no timer, so an idle guest stays asleep.
kj::Promise<void> TcpStack::tick() {
    do {
        co_await io.provider->getTimer().afterDelay(TCP_TMR_INTERVAL * kj::MILLISECONDS);
        tcp_tmr();
    } while (awaitsTimer());
    ticking = false;
}

} // namespace airlock::guest
