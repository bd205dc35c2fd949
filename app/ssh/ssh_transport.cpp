#include "app/ssh/ssh_transport.h"

#include <kj/async-unix.h>

#include <poll.h>
#include <unistd.h>

namespace airlock {

SshTransport::SshTransport(ssh_session session, kj::AsyncIoContext& io) : session(session), io(io) {
    ssh_set_blocking(session, 0);
    ssh_set_counters(session, &counter, nullptr);
    ssh_event_add_session(event, session);
}

SshTransport::~SshTransport() {
    ssh_set_counters(session, nullptr, nullptr);
    ssh_event_remove_session(event, session);
    ssh_event_free(event);
}

kj::Promise<void> SshTransport::run() {
    using Observer = kj::UnixEventPort::FdObserver;
    const kj::AutoCloseFd socket(dup(ssh_get_fd(session))); // libssh closes its own when the client goes
    Observer observer(io.unixEventPort, socket, Observer::OBSERVE_READ_WRITE);
    for (;;) {
        ssh_event_dopoll(event, 0);
        if ((ssh_get_status(session) & (SSH_CLOSED | SSH_CLOSED_ERROR)) != 0 || ssh_is_connected(session) == 0)
            co_return;
        bytesSeen = counter.in_bytes;
        polled.notify();
        // The observer is edge-triggered, and libssh may have read only part of the input.
        pollfd ready{.fd = socket, .events = static_cast<short>(hasOutput() ? POLLIN | POLLOUT : POLLIN)};
        if (poll(&ready, 1, 0) != 0) {
            co_await io.provider->getTimer().afterDelay(0 * kj::SECONDS);
        } else {
            co_await observer.whenBecomesReadable()
                .exclusiveJoin(hasOutput() ? observer.whenBecomesWritable() : kj::NEVER_DONE)
                .exclusiveJoin(called.wait());
        }
    }
}

void SshTransport::noteCall() {
    if (counter.in_bytes != bytesSeen || hasOutput() || ssh_is_connected(session) == 0) called.notify();
}

kj::Promise<void> SshTransport::until(std::function<bool()> condition) {
    while (!condition()) co_await polled.wait();
}

} // namespace airlock
