#include "guest/net/socket_end.h"

#include "guest/net/bounds.h"

#include <kj/debug.h>

#include <cerrno>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>

namespace airlock::guest {
namespace {

/// A Unix socket refuses these, and needs none of them.
void enableTcpOption(int socket, int option) {
    const int one = 1;
    setsockopt(socket, IPPROTO_TCP, option, &one, sizeof one);
}

} // namespace

SocketEnd::SocketEnd(kj::UnixEventPort& events, kj::AutoCloseFd connection)
    : socket(kj::mv(connection)), observer(events, socket, kj::UnixEventPort::FdObserver::OBSERVE_READ_WRITE),
      buffer(kj::heapArray<kj::byte>(bounds::socketReadBytes)) {
    enableTcpOption(socket, TCP_NODELAY);
}

SocketEnd::~SocketEnd() {
    const linger reset{.l_onoff = 1, .l_linger = 0};
    if (!readEnded || !writeEnded) setsockopt(socket, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
}

kj::Promise<bool> SocketEnd::whenConnected() {
    co_await whenWritable();
    int error = 0;
    socklen_t size = sizeof error;
    KJ_SYSCALL(getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &size));
    co_return error == 0;
}

kj::Promise<GuestEnd::Pieces> SocketEnd::read() {
    ssize_t size = 0;
    while ((size = recv(socket, buffer.begin(), buffer.size(), 0)) < 0 && errno == EAGAIN) {
        co_await observer.whenBecomesReadable();
    }
    // The kernel reports a reset only once, so after a write has seen it, a read finds a clean end.
    if (size < 0 || (size == 0 && wasReset)) kj::throwFatalException(connectionReset());
    readEnded = size == 0;
    lent = buffer.slice(0, size);
    co_return Pieces(&lent, readEnded ? 0 : 1);
}

kj::Promise<void> SocketEnd::write(const void* data, size_t size) {
    for (size_t done = 0; done < size;) {
        const ssize_t count = send(socket, static_cast<const kj::byte*>(data) + done, size - done, MSG_NOSIGNAL);
        if (count >= 0) {
            done += count;
        } else if (errno == EAGAIN) {
            co_await observer.whenBecomesWritable();
        } else {
            wasReset = errno != EPIPE;
            gone = true;
            kj::throwFatalException(connectionReset());
        }
    }
}

kj::Promise<void> SocketEnd::whenDelivered() {
    // Now it is writable only with nothing left to send, and on loopback what is sent has arrived.
    enableTcpOption(socket, TCP_NOTSENT_LOWAT);
    return whenWritable();
}

kj::Promise<void> SocketEnd::end() {
    co_await whenDelivered();
    writeEnded = shutdown(socket, SHUT_WR) == 0;
}

kj::Promise<void> SocketEnd::whenWriteDisconnected() {
    return observer.whenWriteDisconnected().then([this] { gone = true; });
}

kj::Promise<void> SocketEnd::whenWritable() {
    pollfd wanted{.fd = socket, .events = POLLOUT};
    while (poll(&wanted, 1, 0) == 0) co_await observer.whenBecomesWritable();
}

} // namespace airlock::guest
