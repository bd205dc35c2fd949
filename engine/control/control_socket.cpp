#include "engine/control/control_socket.h"

#include "engine/base/error.h"
#include "engine/base/system.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock {
namespace {

constexpr const char* projectSocketName = "cli.sock";

/// Does not follow symlinks: a guest could plant one in a subdirectory of its project, pointing to another sandbox.
kj::AutoCloseFd openSandboxDirectory(const StateDirectory& state) {
    return os::openDirectoryAt(os::openDirectoryAt(AT_FDCWD, state.path().c_str(), false),
                               state.sandbox().filename().c_str(), false);
}

kj::AutoCloseFd openRunDirectory(const std::filesystem::path& home) {
    return os::openDirectoryAt(AT_FDCWD, SandboxId::directoryIn(home).c_str(), true);
}

std::optional<ControlConnection> connectTo(int folder, const std::string& name, const std::filesystem::path& project) {
    struct stat status{};
    if (fstatat(folder, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISSOCK(status.st_mode))
        return std::nullopt;
    auto connection = os::makeSocket(AF_UNIX);
    if (os::connectIn(connection, folder, name.c_str()) != 0) return std::nullopt;
    if (os::peerOf(connection) == geteuid()) return {{kj::mv(connection), project}};
    throw Error("the sandbox in " + project.string() + " belongs to another user. Run airlock as that user.");
}

} // namespace

ControlSocket::ControlSocket(const std::filesystem::path& home, const SandboxId& id)
    : ControlSocket(openRunDirectory(home), SandboxId::directoryIn(home) / id.socketName()) {}

ControlSocket::ControlSocket(const StateDirectory& state)
    : ControlSocket(openSandboxDirectory(state), state.sandbox() / projectSocketName) {}

ControlSocket::ControlSocket(kj::AutoCloseFd opened, const std::filesystem::path& path)
    : folder(kj::mv(opened)), name(path.filename()), listener(os::makeSocket(AF_UNIX)) {
    unlinkat(folder, name.c_str(), 0);
    if (os::bindIn(listener, folder, name.c_str()) != 0 || fchmodat(folder, name.c_str(), 0600, 0) != 0 ||
        listen(listener, SOMAXCONN) != 0) {
        throwSystemError("cannot create " + path.string());
    }
}

ControlSocket::~ControlSocket() {
    unlinkat(folder, name.c_str(), 0);
}

std::optional<ControlConnection> connectToListed(const ListedSandbox& sandbox, const std::filesystem::path& home) {
    auto connection = connectTo(openRunDirectory(home), sandbox.id.socketName(), sandbox.project);
    if (connection) return connection;
    return connectTo(openSandboxDirectory(sandbox.layout(home).state), projectSocketName, sandbox.project);
}

std::optional<ControlConnection> connectToProject(const std::filesystem::path& project,
                                                  const std::filesystem::path& home) {
    return connectToListed({.project = project, .id = SandboxId::of(project)}, home);
}

std::optional<ControlConnection> connectToSandbox(const SandboxLayout& layout, const std::filesystem::path& home) {
    return connectToListed({.project = layout.project, .task = layout.task, .id = SandboxId::of(layout.workTree)},
                           home);
}

ControlConnection connectToNearestSandbox(const std::filesystem::path& directory, const std::filesystem::path& home) {
    for (auto project = directory; project.has_relative_path(); project = project.parent_path()) {
        if (auto connection = connectToProject(project, home)) return std::move(*connection);
        // A killed service left this socket behind. Stop here: the command is not meant for a parent directory's
        // sandbox.
        if (faccessat(openSandboxDirectory(StateDirectory(project)), projectSocketName, F_OK, 0) == 0) break;
    }
    throw Error("no running VM for " + directory.string() + ". Start one with `airlock start`.");
}

} // namespace airlock
