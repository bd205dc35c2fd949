// What a service reserves for its sandbox: the lock, the name and the control sockets.
#pragma once

#include "engine/config/loader.h"
#include "engine/control/control_server.h"
#include "engine/control/control_socket.h"

namespace airlock {

class Claim {
public:
    /// Throws Error if the sandbox is already running. An unwritable home directory only causes a warning.
    Claim(const SandboxLayout& layout, const ConfigSources& sources, const Config& config, ControlServer& server,
          EventSink& events);

    /// Empty if the sandbox could not be listed.
    const std::string& name() const { return listedName; }
    /// Where to store a detached run's result. Empty if the sandbox could not be listed.
    std::filesystem::path lastRunFile() const { return listedName.empty() ? "" : list.lastRunOf(listedName); }

    /// Call once the sandbox is planned.
    void listenInProject();
    /// Call if planning failed. If this was the sandbox's first start, removes what the start created.
    void withdraw();

private:
    void warnOfMemory(uint64_t wanted, uint64_t present);

    const SandboxLayout layout;
    const std::filesystem::path home;
    const SandboxList list;
    ControlServer& server;
    EventSink& events;
    const bool isFirst;
    std::optional<SandboxLock> lock;
    std::string listedName;
    std::optional<ControlSocket> inHome;
    std::optional<ControlSocket> inProject;
    std::vector<kj::Promise<void>> accepting;
};

} // namespace airlock
