// One SSH channel, served by a process in the guest: a shell, a command, SFTP or a forwarded connection.
#pragma once

#include "app/ssh/ssh_transport.h"
#include "engine/control/control_client.h"

#include <libssh/callbacks.h>

namespace airlock {

/// libssh's callbacks only record state, because they run inside other libssh calls.
class SshChannel {
public:
    /// Takes ownership of `channel`.
    SshChannel(ssh_channel channel, SshTransport& transport, ControlClient& sandbox, std::string directory);
    ~SshChannel() noexcept(false);

    /// For a direct-tcpip channel, before run().
    void connectTo(const std::string& host, int port);
    /// Resolves when the channel is over.
    kj::Promise<void> run();

private:
    static SshChannel& of(void* self) { return *static_cast<SshChannel*>(self); }
    /// Sets the channel's command. Returns 0, or 1 to make libssh refuse a second command.
    int choose(std::string what, std::vector<std::string> arguments);
    kj::Promise<void> serve();
    kj::Promise<void> relayInput();
    kj::Promise<void> relayControls();
    kj::Promise<void> reportFailure();
    kj::Promise<void> relayOutput(RemoteStream* from, bool isError);

    ssh_channel channel;
    SshTransport& transport;
    ControlClient& sandbox;
    ssh_channel_callbacks_struct callbacks{};
    ProcessRequest request;
    /// For the audit log.
    std::string action;
    kj::Own<RemoteProcess> process;
    std::optional<TerminalSize> newSize;
    int newSignal = 0;
    bool isForward = false;
    bool hasInput = true;
    bool isClosed = false;
};

} // namespace airlock
