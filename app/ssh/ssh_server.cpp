#include "app/ssh/ssh_server.h"

#include "app/ssh/ssh_channel.h"
#include "engine/base/error.h"
#include "engine/control/bridge_controls.h"

#include <libssh/server.h>

namespace airlock {
namespace {

class SshServer final : private kj::TaskSet::ErrorHandler {
public:
    SshServer(ssh_session session, ControlClient& sandbox, std::string directory, kj::AsyncIoContext& io)
        : sandbox(sandbox), directory(std::move(directory)) {
        callbacks.size = sizeof callbacks;
        callbacks.userdata = this;
        callbacks.auth_none_function = [](ssh_session, const char*, void*) -> int { return SSH_AUTH_SUCCESS; };
        // For clients that never try "none".
        callbacks.auth_password_function = [](ssh_session, const char*, const char*, void*) -> int {
            return SSH_AUTH_SUCCESS;
        };
        callbacks.auth_pubkey_function = [](ssh_session, const char*, ssh_key, char, void*) -> int {
            return SSH_AUTH_SUCCESS;
        };
        callbacks.channel_open_request_session_function = [](ssh_session opened, void* self) {
            auto* channel = ssh_channel_new(opened);
            if (channel) static_cast<SshServer*>(self)->add(channel);
            return channel;
        };
        ssh_set_server_callbacks(session, &callbacks);
        ssh_set_message_callback(
            session,
            [](ssh_session, ssh_message message, void* self) { return static_cast<SshServer*>(self)->take(message); },
            this);
        ssh_set_auth_methods(session, SSH_AUTH_METHOD_NONE | SSH_AUTH_METHOD_PASSWORD | SSH_AUTH_METHOD_PUBLICKEY);
        if (ssh_handle_key_exchange(session) != SSH_OK) throw Error(ssh_get_error(session));
        transport.emplace(session, io);
    }

    kj::Promise<void> run() { return transport->run(); }

private:
    SshChannel& add(ssh_channel opened) {
        auto channel = kj::heap<SshChannel>(opened, transport.value(), sandbox, directory);
        auto& added = *channel;
        channels.add(kj::evalLater([&added] { return added.run(); }).attach(kj::mv(channel)));
        return added;
    }

    /// Accepts direct-tcpip channels. Returning 1 makes libssh refuse the message.
    int take(ssh_message message) {
        if (ssh_message_type(message) != SSH_REQUEST_CHANNEL_OPEN ||
            ssh_message_subtype(message) != SSH_CHANNEL_DIRECT_TCPIP)
            return 1;
        auto* channel = ssh_message_channel_request_open_reply_accept(message);
        if (!channel) return 1;
        add(channel).connectTo(ssh_message_channel_request_open_destination(message),
                               ssh_message_channel_request_open_destination_port(message));
        return 0;
    }

    void taskFailed(kj::Exception&&) override {}

    ControlClient& sandbox;
    const std::string directory;
    ssh_server_callbacks_struct callbacks{};
    std::optional<SshTransport> transport;
    kj::TaskSet channels{*this};
};

kj::Promise<void> whenSandboxStops(BridgeControls& bridge) {
    try {
        for (uint64_t seen = 0;;) seen = (co_await bridge.nextState(seen)).version;
    } catch (const kj::Exception&) {
        throw Error("the sandbox has stopped.");
    }
}

} // namespace

void serveSsh(kj::AutoCloseFd client, const std::filesystem::path& hostKey, ControlClient& sandbox,
              kj::AsyncIoContext& io) {
    sandbox.bridge().admit(BridgeFeature::Editor, "connect over SSH", 0).wait(io.waitScope);
    const auto directory = sandbox.describe().wait(io.waitScope).directory;

    const std::shared_ptr<ssh_bind_struct> bind(ssh_bind_new(), ssh_bind_free);
    const std::shared_ptr<ssh_session_struct> session(ssh_new(), ssh_free);
    const bool readsSystemConfig = false;
    if (ssh_bind_options_set(bind.get(), SSH_BIND_OPTIONS_PROCESS_CONFIG, &readsSystemConfig) != SSH_OK ||
        ssh_bind_options_set(bind.get(), SSH_BIND_OPTIONS_HOSTKEY, hostKey.c_str()) != SSH_OK ||
        ssh_bind_accept_fd(bind.get(), session.get(), client.release()) != SSH_OK)
        throw Error(ssh_get_error(bind.get()));
    SshServer server(session.get(), sandbox, directory, io);
    server.run().exclusiveJoin(whenSandboxStops(sandbox.bridge())).wait(io.waitScope);
}

} // namespace airlock
