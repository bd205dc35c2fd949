#include "app/ssh/ssh_channel.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/control/bridge_controls.h"
#include "schema/guest_paths.h"

#include <libssh/server.h>

#include <algorithm>
#include <cstdio>

namespace airlock {
namespace {

constexpr size_t maxFailureBytes = 500;
/// With Linux's numbers.
constexpr std::pair<std::string_view, int> sshSignals[] = {{"HUP", 1},   {"INT", 2},   {"QUIT", 3}, {"KILL", 9},
                                                           {"USR1", 10}, {"USR2", 12}, {"TERM", 15}};

TerminalSize sizeFrom(int columns, int rows) {
    if (columns <= 0 || rows <= 0) return {};
    return {static_cast<uint16_t>(rows), static_cast<uint16_t>(columns)};
}

} // namespace

SshChannel::SshChannel(ssh_channel channel, SshTransport& transport, ControlClient& sandbox, std::string directory)
    : channel(channel), transport(transport), sandbox(sandbox),
      request{.environment = {"SSH_CONNECTION=127.0.0.1 22 127.0.0.1 22"},
              .directory = std::move(directory),
              .utf8 = true} {
    callbacks.size = sizeof callbacks;
    callbacks.userdata = this;
    // Consume nothing here. libssh buffers the data and keeps the window closed, which provides backpressure.
    callbacks.channel_data_function = [](ssh_session, ssh_channel, void*, uint32_t, int, void* self) {
        of(self).hasInput = true;
        return 0;
    };
    callbacks.channel_eof_function = [](ssh_session, ssh_channel, void* self) { of(self).hasInput = true; };
    callbacks.channel_close_function = [](ssh_session, ssh_channel, void* self) { of(self).isClosed = true; };
    callbacks.channel_pty_request_function = [](ssh_session, ssh_channel, const char* type, int columns, int rows, int,
                                                int, void* self) {
        of(self).request.terminal = {sizeFrom(columns, rows), type};
        return 0;
    };
    callbacks.channel_pty_window_change_function = [](ssh_session, ssh_channel, int columns, int rows, int, int,
                                                      void* self) {
        of(self).newSize = sizeFrom(columns, rows);
        return 0;
    };
    callbacks.channel_signal_function = [](ssh_session, ssh_channel, const char* name, void* self) {
        for (const auto& [known, number] : sshSignals) of(self).newSignal = known == name ? number : of(self).newSignal;
    };
    callbacks.channel_env_request_function = [](ssh_session, ssh_channel, const char* name, const char* value,
                                                void* self) {
        // The image is unlikely to have the host's locale.
        if (std::string_view(name) == "LANG" || std::string_view(name).starts_with("LC_")) return 1;
        of(self).request.environment.push_back(std::string(name) + "=" + value);
        return 0;
    };
    callbacks.channel_shell_request_function = [](ssh_session, ssh_channel, void* self) {
        return of(self).choose("open a shell", {"shell"});
    };
    callbacks.channel_exec_request_function = [](ssh_session, ssh_channel, const char* command, void* self) {
        return of(self).choose("run a command", {"shell", "-c", command});
    };
    callbacks.channel_subsystem_request_function = [](ssh_session, ssh_channel, const char* name, void* self) {
        return std::string_view(name) == "sftp" ? of(self).choose("transfer files", {"sftp"}) : 1;
    };
    ssh_set_channel_callbacks(channel, &callbacks);
}

SshChannel::~SshChannel() noexcept(false) {
    ssh_remove_channel_callbacks(channel, &callbacks);
    ssh_channel_free(channel);
    transport.noteCall();
}

int SshChannel::choose(std::string what, std::vector<std::string> arguments) {
    if (!request.command.empty()) return 1;
    action = std::move(what) + " over SSH";
    request.command = std::move(arguments);
    request.command.insert(request.command.begin(), guestPaths::helper);
    return 0;
}

void SshChannel::connectTo(const std::string& host, int port) {
    isForward = true;
    choose("connect to " + host + ":" + std::to_string(port), {"connect", host, std::to_string(port)});
}

kj::Promise<void> SshChannel::run() {
    try {
        co_await serve().exclusiveJoin(transport.until([this] { return isClosed && !isForward; }));
    } catch (...) {
        std::fprintf(stderr, "airlock: %s\n", describeCurrentException().c_str());
    }
}

kj::Promise<void> SshChannel::serve() {
    co_await transport.until([this] { return !request.command.empty(); });
    co_await sandbox.bridge().admit(isForward ? BridgeFeature::Port : BridgeFeature::Editor, action, 0);
    process = sandbox.spawn(request);
    // The process may close its input, or end, at any time.
    const auto input = relayInput().eagerlyEvaluate([](kj::Exception&&) {});
    const auto controls = relayControls().eagerlyEvaluate([](kj::Exception&&) {});

    co_await kj::joinPromisesFailFast(
        kj::arr(relayOutput(request.terminal ? process->terminal.get() : process->standardOutput.get(), false),
                isForward ? reportFailure() : relayOutput(process->standardError.get(), true)));
    if (!isClosed) ssh_channel_send_eof(channel);
    transport.noteCall();
    const int code = co_await process->wait();
    if (!isForward && !isClosed) ssh_channel_request_send_exit_status(channel, code);
}

kj::Promise<void> SshChannel::relayInput() {
    std::string buffer(rpc::MAX_WRITE_BYTES, '\0');
    for (;;) {
        co_await transport.until([this] { return hasInput || isClosed; });
        const int count = ssh_channel_read_nonblocking(channel, buffer.data(), buffer.size(), 0);
        transport.noteCall();
        hasInput = count > 0;
        if (count > 0) {
            co_await process->input->write(buffer.data(), count);
        } else if (count < 0 || isClosed || ssh_channel_is_eof(channel) != 0) {
            break;
        }
    }
    if (!request.terminal) process->input->shutdownWrite();
    // Deliver a forward's last bytes even if the client has closed the channel, and then end its connection.
    co_await transport.until([this] { return isClosed; });
    co_await process->input->whenDelivered();
    co_await process->signal(1);
}

/// libssh cannot defer its response to a forward request, so a failure can only be reported on stderr.
kj::Promise<void> SshChannel::reportFailure() {
    std::string text(maxFailureBytes, '\0');
    text.resize(co_await process->standardError->tryRead(text.data(), text.size(), text.size()));
    if (!text.empty()) std::fprintf(stderr, "%s\r\n", printable(trimmed(text)).c_str());
}

kj::Promise<void> SshChannel::relayControls() {
    for (;;) {
        co_await transport.until([this] { return newSize || newSignal != 0; });
        if (const auto size = std::exchange(newSize, std::nullopt)) co_await process->resize(*size);
        if (const int number = std::exchange(newSignal, 0)) co_await process->signal(number);
    }
}

kj::Promise<void> SshChannel::relayOutput(RemoteStream* from, bool isError) {
    std::string buffer(from ? rpc::MAX_WRITE_BYTES : 0, '\0');
    while (const size_t count = from ? co_await from->tryRead(buffer.data(), 1, buffer.size()) : 0) {
        for (size_t done = 0; done < count && !isClosed;) {
            const auto size = std::min<size_t>(count - done, ssh_channel_window_size(channel));
            const int written =
                size == 0 ? 0 : (isError ? ssh_channel_write_stderr : ssh_channel_write)(channel, &buffer[done], size);
            transport.noteCall();
            if (written < 0) co_return;
            done += written;
            // The window is closed, or a key exchange is in progress.
            if (written == 0)
                co_await transport.until([isFirst = true]() mutable { return !std::exchange(isFirst, false); });
        }
    }
}

} // namespace airlock
