// Reaches a running sandbox through its control socket. It reads no config and opens no vault.
//
// schema/control.capnp describes each call. A refused call fails with the sandbox's message.
#pragma once

#include "engine/control/control_socket.h"
#include "engine/control/policy_state.h"
#include "engine/control/remote_process.h"
#include "engine/control/sandbox_info.h"
#include "engine/events/events.h"

#include <filesystem>
#include <functional>
#include <map>

namespace airlock {

class BridgeControls;
class RunFollower;
struct ServiceStatus;
struct StartRequest;

class ControlClient {
public:
    ControlClient(ControlConnection connection, kj::AsyncIoContext& io);
    ~ControlClient() noexcept(false);

    const std::filesystem::path& project() const;

    kj::Promise<void> start(const StartRequest& request, RunFollower& follower);
    kj::Promise<void> follow(RunFollower& follower);
    kj::Promise<ServiceStatus> status();
    /// Call launch() and attach() only after start(), follow() or status() has resolved.
    kj::Own<RemoteProcess> launch(const ProcessRequest& request);
    kj::Promise<void> launchDetached(const ProcessRequest& request);
    /// `terminal` is this client's, if it has one.
    kj::Own<RemoteProcess> attach(std::optional<TerminalRequest> terminal, bool isBackground = false,
                                  uint32_t held = 0);
    kj::Promise<uint32_t> openTerminal(const ProcessRequest& request);
    kj::Promise<void> closeTerminal(uint32_t held);
    kj::Promise<void> detach();
    kj::Promise<void> interrupt(int signal, const std::string& error = "");

    kj::Own<RemoteProcess> spawn(const ProcessRequest& request);
    kj::Promise<SandboxInfo> describe();

    /// Receives a batch of events. The next batch is fetched once the promise resolves with true.
    using Watcher = std::function<kj::Promise<bool>(std::vector<Event>)>;
    /// Resolves when the watcher returns false, or the sandbox is gone.
    kj::Promise<void> watch(bool approver, Watcher watcher);

    kj::Promise<void> answer(uint64_t id, Answer answer);
    kj::Promise<void> decide(const std::string& host, uint16_t port, Answer answer);
    kj::Promise<void> pause(uint64_t id, bool paused);
    kj::Promise<void> setMode(PolicyMode mode);
    kj::Promise<ReloadResult> reload(const std::map<std::string, std::string>& variables);
    kj::Promise<LiveVerdict> explain(const std::string& destination);
    kj::Promise<std::vector<GrantInfo>> grants();
    kj::Promise<void> revoke(uint64_t grant);
    kj::Promise<void> captureBodies(bool isOn);
    kj::Promise<bool> freezeDisk(bool isOn);
    kj::Promise<std::string> daemonLog(const std::string& name);
    BridgeControls& bridge();
    kj::Promise<void> stop();

private:
    struct Session;
    kj::Own<Session> session;
};

/// The status of a service that responds promptly. Returns nullopt if it is suspended, gone or of another version.
kj::Promise<std::optional<ServiceStatus>> probeService(std::optional<ControlConnection> connection,
                                                       kj::AsyncIoContext& io);

/// Waits for a stopping sandbox to exit, for example after its owner was killed. If the sandbox is not stopping,
/// returns its status.
kj::Promise<std::optional<ServiceStatus>> outwaitStop(SandboxLayout layout, std::filesystem::path home,
                                                      kj::AsyncIoContext& io);

} // namespace airlock
