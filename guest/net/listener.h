// Listening sockets, and their accept loop.
#pragma once

#include "guest/net/socket_address.h"

#include <kj/async-io.h>
#include <kj/function.h>
#include <kj/io.h>

namespace airlock::guest {

/// Non-blocking, and closed on exec.
kj::AutoCloseFd openSocket(int family, int type, int protocol = 0);

/// A bound socket. A SOCK_STREAM one listens.
kj::AutoCloseFd bindSocket(const SocketAddress& address, int type);

/// Listens at `path` for every user. Creates parent directories. Replaces a stale socket, but no other file.
kj::AutoCloseFd bindUnixSocket(kj::StringPtr path);

/// Runs `serve` for each client, concurrently, until cancelled. One client's failure is only logged.
kj::Promise<void> serveClients(kj::AsyncIoContext& io, kj::AutoCloseFd listener,
                               kj::Function<kj::Promise<void>(kj::AutoCloseFd)> serve);

/// Resolves after the event loop's next poll. KJ polls only when it has nothing else to do, so a
/// loop that always finds more work would keep keystrokes and everything else waiting.
kj::Promise<void> pollOthers(kj::AsyncIoContext& io);

/// For background tasks whose failure ends nothing else.
class LogFailures final : public kj::TaskSet::ErrorHandler {
public:
    void taskFailed(kj::Exception&& exception) override;
};

} // namespace airlock::guest
