// The guest's side of a connection through the TUN device: one of lwIP's control blocks.
#pragma once

#include "guest/net/relay.h"
#include "schema/wakeup.h"

#include <memory>
#include <vector>

struct pbuf;
struct tcp_pcb;

namespace airlock::guest {

struct FreePacketBuffer {
    void operator()(pbuf* buffer) const;
};
using PacketBuffer = std::unique_ptr<pbuf, FreePacketBuffer>;

class TcpEnd final : public GuestEnd {
public:
    /// Takes over a connection whose handshake lwIP has just answered.
    explicit TcpEnd(tcp_pcb& connection);
    ~TcpEnd();
    KJ_DISALLOW_COPY_AND_MOVE(TcpEnd);

    /// To be called after lwIP has seen each packet of this connection.
    void packetArrived();
    /// Drops the connection without sending a reset. Data from the client can still be read.
    void abandon();

    kj::Promise<Pieces> read() override;
    using GuestEnd::write;
    kj::Promise<void> write(const void* buffer, size_t size) override;
    kj::Promise<void> whenDelivered() override;
    kj::Promise<void> end() override;
    kj::Promise<void> whenWriteDisconnected() override;
    bool isGone() const override { return pcb == nullptr; }

private:
    void received(pbuf* data);
    void lost();
    size_t window() const;
    size_t sendable() const;
    void sendSoon();

    tcp_pcb* pcb; // null once lwIP has freed it
    std::vector<PacketBuffer> unread;
    std::vector<PacketBuffer> lent;
    std::vector<kj::ArrayPtr<const kj::byte>> lentPieces;
    bool readEnded = false;
    Wakeup readable;
    Wakeup progress;
    Wakeup disconnected;
    bool sendPending = false;
    kj::Promise<void> sending = nullptr;
};

} // namespace airlock::guest
