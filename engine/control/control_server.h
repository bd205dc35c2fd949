// Serves the control socket.
#pragma once

#include "engine/control/control_socket.h"
#include "engine/control/event_hub.h"
#include "engine/control/policy_state.h"
#include "engine/control/remote_process.h"
#include "engine/control/sandbox_info.h"

#include <map>

namespace airlock {

/// What the socket controls. schema/control.capnp describes each call.
class Controlled {
public:
    virtual kj::Own<RemoteProcess> spawn(ProcessRequest request) = 0;
    virtual SandboxInfo describe() = 0;
    virtual kj::Own<void> attachApprover() = 0;
    virtual void answer(uint64_t id, Answer answer) = 0;
    virtual void decide(const std::string& host, uint16_t port, Answer answer) = 0;
    virtual void pause(uint64_t id, bool paused) = 0;
    virtual void setMode(PolicyMode mode) = 0;
    virtual kj::Promise<ReloadResult> reload(std::map<std::string, std::string> variables) = 0;
    virtual LiveVerdict explain(const std::string& destination) = 0;
    virtual std::vector<GrantInfo> grants() = 0;
    virtual void revoke(uint64_t grant) = 0;
    virtual kj::Promise<std::string> daemonLog(const std::string& name) = 0;
    virtual void requestStop() = 0;

protected:
    ~Controlled() noexcept(false) = default;
};

class ControlServer final : private kj::TaskSet::ErrorHandler {
public:
    /// Clients can connect at once; they wait until serve() is called.
    ControlServer(const std::filesystem::path& project, kj::AsyncIoContext& io, Controlled& sandbox, EventHub& events);
    ~ControlServer() noexcept(false);

    /// Accepts clients for as long as the promise lives.
    kj::Promise<void> serve();
    /// Resolves once no client is connected.
    kj::Promise<void> whenIdle() { return clients.onEmpty(); }

private:
    struct Link;
    class Service;
    class Feed;

    kj::Promise<void> serveClient(kj::Own<kj::AsyncIoStream> connection);
    void taskFailed(kj::Exception&& fault) override;

    /// As it was at the start, and as the guest still has it.
    std::filesystem::path project;
    ControlSocket socket;
    kj::Own<kj::ConnectionReceiver> listener;
    Controlled& sandbox;
    EventHub& events;
    kj::TaskSet clients{*this};
};

} // namespace airlock
