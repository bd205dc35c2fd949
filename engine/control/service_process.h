// Starts a sandbox's service, airlock-service. Unless detached, the service exits when its first connection closes.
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

    /// Call at most once.
    ControlConnection takeConnection(const std::filesystem::path& project) { return {kj::mv(socket), project}; }
    /// Call after the run, with the connection closed, so that the service does not outlive this client. The wait is
    /// bounded, because another client may keep the service alive.
    void awaitExit();
    /// Describes a service that exited without sending a result.
    std::string describeLoss();

private:
    kj::AutoCloseFd socket;
    std::optional<ChildProcess> process;
};

} // namespace airlock
