// Binding and finding .airlock/sandbox/cli.sock, however long the project's path is.
#pragma once

#include <kj/io.h>

#include <filesystem>

namespace airlock {

/// The listening socket, for its owner only. Its file goes with this object.
class ControlSocket {
public:
    /// The caller holds the sandbox's lock, so a file that is in the way is stale.
    explicit ControlSocket(const std::filesystem::path& project);
    ~ControlSocket();

    int descriptor() const { return listener.get(); }

private:
    kj::AutoCloseFd folder;
    kj::AutoCloseFd listener;
};

struct ControlConnection {
    kj::AutoCloseFd socket;
    std::filesystem::path project;
};

/// Connects to the sandbox of the nearest project at or above `directory`. An Error if none runs.
ControlConnection connectToNearestSandbox(const std::filesystem::path& directory);

/// Whether this very project's socket takes connections, which it does not while a start is still preparing.
bool isServingControl(const std::filesystem::path& project);

} // namespace airlock
