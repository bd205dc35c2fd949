// Binding and finding a sandbox's control socket, however long its path is.
//
// The socket is in ~/.airlock/run. The service also listens on .airlock/sandbox/cli.sock, for clients that have a
// different HOME or an earlier version.
#pragma once

#include "engine/state/sandbox_list.h"

namespace airlock {

/// A listening socket that only its owner can access. The destructor removes its file.
class ControlSocket {
public:
    /// The caller holds the sandbox's lock, so an existing socket file is stale.
    ControlSocket(const std::filesystem::path& home, const SandboxId& id);
    explicit ControlSocket(const StateDirectory& state);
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

/// These return nullopt if the sandbox has no running service.
std::optional<ControlConnection> connectToProject(const std::filesystem::path& project,
                                                  const std::filesystem::path& home);
std::optional<ControlConnection> connectToSandbox(const SandboxLayout& layout, const std::filesystem::path& home);
std::optional<ControlConnection> connectToListed(const ListedSandbox& sandbox, const std::filesystem::path& home);

/// Connects to the sandbox of the nearest project at or above `directory`. Throws Error if none is running.
ControlConnection connectToNearestSandbox(const std::filesystem::path& directory, const std::filesystem::path& home);

} // namespace airlock
