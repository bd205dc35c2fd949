// Binding and finding a sandbox's control socket, however long its path is.
//
// It is in ~/.airlock/run. The service also listens on .airlock/sandbox/cli.sock, for clients that have another HOME
// or are of an earlier version.
#pragma once

#include "engine/state/sandbox_list.h"

namespace airlock {

/// A listening socket, for its owner only. Its file goes with this object.
class ControlSocket {
public:
    /// The caller holds the sandbox's lock, so a file that is in the way is stale.
    ControlSocket(const std::filesystem::path& home, const SandboxId& id);
    explicit ControlSocket(const StateFolder& state);
    ~ControlSocket();

    int descriptor() const { return listener.get(); }

private:
    ControlSocket(kj::AutoCloseFd folder, const std::filesystem::path& path);

    kj::AutoCloseFd folder;
    std::string name;
    kj::AutoCloseFd listener;
};

struct ControlConnection {
    kj::AutoCloseFd socket;
    /// Where the client has found the project, which may have been moved.
    std::filesystem::path project;
};

/// Each gives nothing if that sandbox has no service.
std::optional<ControlConnection> connectToProject(const std::filesystem::path& project,
                                                  const std::filesystem::path& home);
std::optional<ControlConnection> connectToSandbox(const SandboxLayout& layout, const std::filesystem::path& home);
std::optional<ControlConnection> connectToListed(const ListedSandbox& sandbox, const std::filesystem::path& home);

/// To the sandbox of the nearest project at or above `directory`. An Error if none runs.
ControlConnection connectToNearestSandbox(const std::filesystem::path& directory, const std::filesystem::path& home);

} // namespace airlock
