// Drives one libssh session from KJ's event loop.
#pragma once

#include "schema/wakeup.h"

#include <kj/async-io.h>
#include <libssh/libssh.h>

#include <functional>

namespace airlock {

class SshTransport {
public:
    /// Construct it after the key exchange. The session must outlive it.
    SshTransport(ssh_session session, kj::AsyncIoContext& io);
    ~SshTransport();

    /// Resolves when the client has gone.
    kj::Promise<void> run();
    /// Call this after every libssh call, because any of them may read packets or queue output.
    void noteCall();
    /// The condition is checked again whenever packets have come.
    kj::Promise<void> until(std::function<bool()> condition);

private:
    bool hasOutput() const { return (ssh_get_poll_flags(session) & SSH_WRITE_PENDING) != 0; }

    ssh_session session;
    kj::AsyncIoContext& io;
    ssh_event event = ssh_event_new();
    ssh_counter_struct counter{};
    uint64_t bytesSeen = 0;
    Wakeup called;
    Wakeup polled;
};

} // namespace airlock
