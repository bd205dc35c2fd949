#include "guest/net/tcp_end.h"

#include <lwip/priv/tcp_priv.h>

#include <algorithm>
#include <utility>

namespace airlock::guest {

void FreePacketBuffer::operator()(pbuf* buffer) const {
    pbuf_free(buffer);
}

TcpEnd::TcpEnd(tcp_pcb& connection) : pcb(&connection) {
    tcp_nagle_disable(pcb);
    tcp_arg(pcb, this);
    tcp_err(pcb, [](void* self, err_t) { static_cast<TcpEnd*>(self)->lost(); });
    tcp_recv(pcb, [](void* self, tcp_pcb*, pbuf* data, err_t) -> err_t {
        static_cast<TcpEnd*>(self)->received(data);
        return ERR_OK;
    });
}

TcpEnd::~TcpEnd() {
    // After a clean close the control block is already gone.
    if (pcb != nullptr) tcp_abort(pcb);
}

void TcpEnd::packetArrived() {
    if (pcb == nullptr) return;
    // No old packet can linger on this link, so TIME_WAIT is unnecessary.
    if (pcb->state == TIME_WAIT) return abandon();
    // A delayed acknowledgement would stall a client that uses Nagle's algorithm.
    if (tcp_is_flag_set(pcb, TF_ACK_DELAY)) {
        tcp_ack_now(pcb);
        sendSoon();
    }
    progress.notify();
}

void TcpEnd::abandon() {
    if (pcb != nullptr) tcp_abandon(pcb, 0);
    lost();
}

void TcpEnd::received(pbuf* data) {
    if (data == nullptr) {
        readEnded = true;
    } else {
        unread.emplace_back(data);
    }
    readable.notify();
}

void TcpEnd::lost() {
    pcb = nullptr;
    readable.notify();
    progress.notify();
    disconnected.notify();
}

kj::Promise<GuestEnd::Pieces> TcpEnd::read() {
    // The window opens only now that the host has taken the last data: this is the back-pressure.
    for (const auto& buffer : lent) {
        if (pcb != nullptr) tcp_recved(pcb, buffer->tot_len);
    }
    lent.clear();
    lentPieces.clear();
    while (unread.empty() && !readEnded) {
        if (pcb == nullptr) kj::throwFatalException(connectionReset());
        co_await readable.wait();
    }
    lent.swap(unread);
    for (const auto& buffer : lent) {
        for (const pbuf* part = buffer.get(); part != nullptr; part = part->next) {
            lentPieces.emplace_back(static_cast<const kj::byte*>(part->payload), part->len);
        }
    }
    co_return Pieces(lentPieces.data(), lentPieces.size());
}

/// What the client has room for, beyond what is already queued.
size_t TcpEnd::window() const {
    if (pcb->state == SYN_RCVD) return 0;
    return std::max(0, static_cast<int32_t>(pcb->snd_wl2 + pcb->snd_wnd - pcb->snd_lbb));
}

/// lwIP delays a segment that is larger than the window for seconds, so it never gets one. For a closed window it gets
/// one byte, as a probe in case the window update is lost or the client is gone.
size_t TcpEnd::sendable() const {
    const bool idle = pcb->unsent == nullptr && pcb->unacked == nullptr;
    return std::min({std::max<size_t>(window(), idle ? 1 : 0), size_t{pcb->snd_buf}, size_t{TCP_MSS}});
}

/// Sends once the work at hand is done, so that the tail of one write shares a packet with the next.
void TcpEnd::sendSoon() {
    if (std::exchange(sendPending, true)) return;
    sending = kj::evalLast([this] {
                  sendPending = false;
                  if (pcb != nullptr) tcp_output(pcb);
              }).eagerlyEvaluate(nullptr);
}

kj::Promise<void> TcpEnd::write(const void* buffer, size_t size) {
    for (size_t done = 0; done < size;) {
        if (pcb == nullptr) kj::throwFatalException(connectionReset());
        const auto count = static_cast<uint16_t>(std::min(size - done, sendable()));
        const auto* data = static_cast<const kj::byte*>(buffer) + done;
        if (count > 0 && tcp_write(pcb, data, count, TCP_WRITE_FLAG_COPY) == ERR_OK) {
            done += count;
            sendSoon();
        } else {
            co_await progress.wait();
        }
    }
}

kj::Promise<void> TcpEnd::whenDelivered() {
    while (pcb != nullptr && (pcb->unsent != nullptr || pcb->unacked != nullptr)) co_await progress.wait();
}

kj::Promise<void> TcpEnd::end() {
    // lwIP would send a FIN into a closed window, and give up on a client that stays busy for long.
    while (pcb != nullptr && window() == 0) co_await progress.wait();
    if (pcb != nullptr) tcp_shutdown(pcb, 0, 1);
    co_await whenDelivered();
}

kj::Promise<void> TcpEnd::whenWriteDisconnected() {
    if (pcb == nullptr) return kj::READY_NOW;
    return disconnected.wait();
}

} // namespace airlock::guest
