// The far end of the TUN device: it answers for every address and port outside the guest.
//
// A TCP handshake is answered only once the host has answered. DNS to any server gets the virtual
// DNS's reply, and everything else an ICMP error. lwIP's state is global, so a process has one stack.
#pragma once

#include "guest/net/listener.h"
#include "guest/net/name_table.h"
#include "guest/net/packet.h"
#include "guest/net/tcp_end.h"
#include "guest/net/uplink.h"

#include <map>

struct netif;

namespace airlock::guest {

class TcpStack {
public:
    TcpStack(kj::AsyncIoContext& io, kj::AutoCloseFd tun, NameTable& names, Uplink& uplink);
    ~TcpStack() noexcept(false);

private:
    struct Connection {
        uint32_t firstSequenceNumber;
        TcpEnd* end = nullptr; // null while the host decides
    };

    kj::Promise<void> readPackets();
    void dispatch(const Packet& packet);
    void handleTcp(const Packet& packet);
    kj::Promise<void> serve(kj::Array<kj::byte> opening);
    tcp_pcb* accept(const Packet& opening);
    PacketBuffer bufferFor(const Packet& packet);
    void feed(const Packet& packet);
    void transmit(pbuf& packet);
    void transmit(const std::vector<kj::byte>& packet);
    void startTicking();
    kj::Promise<void> tick();

    kj::AsyncIoContext& io;
    kj::AutoCloseFd tun;
    NameTable& names;
    Uplink& uplink;
    std::unique_ptr<netif> interface;
    tcp_pcb* listener = nullptr;
    PacketBuffer incoming;
    std::map<Flow, Connection*> connections;
    bool ticking = false;
    LogFailures logFailures;
    kj::Own<kj::TaskSet> tasks;
};

} // namespace airlock::guest
