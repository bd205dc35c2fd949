// Starts a sandbox's service, airlock-service. It ends by itself when the connection does, unless it was detached.
#pragma once

#include "engine/base/child_process.h"
#include "engine/control/control_socket.h"

namespace airlock {

struct Environment;
struct Installation;

/// The service's end of its first connection.
inline constexpr int ownerDescriptor = 3;

class ServiceProcess {
public:
    ServiceProcess(const Environment& environment, const Installation& installation);

    /// Once.
    ControlConnection takeConnection(const std::filesystem::path& project) { return {kj::mv(socket), project}; }
    /// After the run, with the connection closed: so that nothing outlives this client. Another may hold it for longer.
    void awaitExit();
    /// For a service that has gone without a word.
    std::string describeLoss();

private:
    kj::AutoCloseFd socket;
    std::optional<ChildProcess> process;
};

} // namespace airlock
