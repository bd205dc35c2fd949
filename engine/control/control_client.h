// Reaches a running sandbox through its control socket. It reads no config and opens no vault.
//
// schema/control.capnp describes each call. What the sandbox refuses fails with its message.
#pragma once

#include "engine/control/policy_state.h"
#include "engine/control/remote_process.h"
#include "engine/control/sandbox_info.h"
#include "engine/events/events.h"

#include <filesystem>
#include <functional>
#include <map>

namespace airlock {

class ControlClient {
public:
    /// To the nearest project at or above `directory`. An Error if no sandbox runs there.
    ControlClient(const std::filesystem::path& directory, kj::AsyncIoContext& io);
    ~ControlClient() noexcept(false);

    const std::filesystem::path& project() const;

    kj::Own<RemoteProcess> spawn(const ProcessRequest& request);
    kj::Promise<SandboxInfo> describe();

    /// Takes a batch of events. The next is fetched once its promise resolves, and only if with true.
    using Watcher = std::function<kj::Promise<bool>(std::vector<Event>)>;
    /// Resolves when the watcher has had enough, or the sandbox is gone.
    kj::Promise<void> watch(bool approver, Watcher watcher);

    kj::Promise<void> answer(uint64_t id, Answer answer);
    kj::Promise<void> decide(const std::string& host, uint16_t port, Answer answer);
    kj::Promise<void> pause(uint64_t id, bool paused);
    kj::Promise<void> setMode(PolicyMode mode);
    kj::Promise<ReloadResult> reload(const std::map<std::string, std::string>& variables);
    kj::Promise<LiveVerdict> explain(const std::string& destination);
    kj::Promise<std::vector<GrantInfo>> grants();
    kj::Promise<void> revoke(uint64_t grant);
    kj::Promise<std::string> daemonLog(const std::string& name);
    kj::Promise<void> stop();

private:
    struct Session;
    kj::Own<Session> session;
};

} // namespace airlock
