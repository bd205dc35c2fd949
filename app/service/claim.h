// A service's hold on its sandbox: the lock, the name, and the sockets on which clients find it.
#pragma once

#include "engine/config/loader.h"
#include "engine/control/control_server.h"
#include "engine/control/control_socket.h"

namespace airlock {

class Claim {
public:
    /// An Error if the sandbox is running. A home directory that cannot be written is only a warning.
    Claim(const SandboxLayout& layout, const ConfigSources& sources, const Config& config, ControlServer& server,
          EventSink& events);

    /// Empty if it could not be listed.
    const std::string& name() const { return listedName; }
    /// Where a detached run is to be stored. Empty likewise.
    std::filesystem::path lastRunFile() const { return listedName.empty() ? "" : list.lastRunOf(listedName); }

    /// Once the sandbox is planned.
    void listenInProject();
    /// For a start that has failed before that. If it was the first, it leaves nothing behind.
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
