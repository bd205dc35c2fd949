// The guest's side of a forwarded connection: one of the kernel's TCP or Unix sockets.
//
// KJ's own socket stream hides which call saw a reset, and cannot wait for the send queue to drain.
#pragma once

#include "guest/net/relay.h"

#include <kj/async-unix.h>
#include <kj/io.h>

namespace airlock::guest {

class SocketEnd final : public GuestEnd {
public:
    /// `socket` is non-blocking, and connected or connecting.
    SocketEnd(kj::UnixEventPort& events, kj::AutoCloseFd socket);
    ~SocketEnd();

    /// False if the connection was refused.
    kj::Promise<bool> whenConnected();

    kj::Promise<Pieces> read() override;
    using GuestEnd::write;
    kj::Promise<void> write(const void* buffer, size_t size) override;
    kj::Promise<void> whenDelivered() override;
    kj::Promise<void> end() override;
    kj::Promise<void> whenWriteDisconnected() override;
    bool isGone() const override { return gone; }

private:
    kj::Promise<void> whenWritable();

    kj::AutoCloseFd socket;
    kj::UnixEventPort::FdObserver observer;
    kj::Array<kj::byte> buffer;
    kj::ArrayPtr<const kj::byte> lent;
    bool readEnded = false;
    bool writeEnded = false;
    bool wasReset = false;
    bool gone = false;
};

} // namespace airlock::guest
