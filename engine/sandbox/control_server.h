// Serves the control socket.
//
// Streams are copied between a client and the guest, never handed through: each side then meets the
// host's own limits, and neither holds a capability of the other's.
#pragma once

#include "engine/sandbox/control_socket.h"
#include "engine/sandbox/remote_process.h"

#include <functional>

namespace airlock {

class ControlServer final : private kj::TaskSet::ErrorHandler {
public:
    using Spawn = std::function<kj::Own<RemoteProcess>(ProcessRequest)>;

    /// Clients can connect at once; they wait until serve() is called.
    ControlServer(const std::filesystem::path& project, kj::AsyncIoContext& io, Spawn spawn);

    /// Accepts clients for as long as the promise lives.
    kj::Promise<void> serve();
    /// Resolves once no client is connected.
    kj::Promise<void> whenIdle() { return clients.onEmpty(); }

private:
    kj::Promise<void> serveClient(kj::Own<kj::AsyncIoStream> connection);
    void taskFailed(kj::Exception&& fault) override;

    ControlSocket socket;
    kj::Own<kj::ConnectionReceiver> listener;
    Spawn spawn;
    kj::TaskSet clients{*this};
};

} // namespace airlock
