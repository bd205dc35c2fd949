#include "engine/control/control_socket.h"

#include "engine/base/error.h"
#include "engine/base/system.h"
#include "engine/state/state_folder.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock {
namespace {

constexpr const char* socketName = "cli.sock";

/// Follows no link: a guest could plant one, in a folder of its project, that leads to another sandbox.
kj::AutoCloseFd openSandboxFolder(const std::filesystem::path& project) {
    const StateFolder state(project);
    return os::openFolderAt(os::openFolderAt(AT_FDCWD, state.path().c_str(), false), state.sandbox().filename().c_str(),
                            false);
}

} // namespace

ControlSocket::ControlSocket(const std::filesystem::path& project)
    : folder(openSandboxFolder(project)), listener(os::makeSocket(AF_UNIX)) {
    unlinkat(folder, socketName, 0);
    if (os::bindIn(listener, folder, socketName) != 0 || fchmodat(folder, socketName, 0600, 0) != 0 ||
        listen(listener, SOMAXCONN) != 0) {
        throwSystemError("cannot create " + (StateFolder(project).sandbox() / socketName).string());
    }
}

ControlSocket::~ControlSocket() {
    unlinkat(folder, socketName, 0);
}

bool isServingControl(const std::filesystem::path& project) {
    return os::connectIn(os::makeSocket(AF_UNIX), openSandboxFolder(project), socketName) == 0;
}

ControlConnection connectToNearestSandbox(const std::filesystem::path& directory) {
    for (auto project = directory; project.has_relative_path(); project = project.parent_path()) {
        const auto folder = openSandboxFolder(project);
        struct stat status{};
        if (fstatat(folder, socketName, &status, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISSOCK(status.st_mode)) continue;

        auto connection = os::makeSocket(AF_UNIX);
        if (os::connectIn(connection, folder, socketName) != 0) break;
        if (os::peerOf(connection) == geteuid()) return {kj::mv(connection), project};
        throw Error("the sandbox in " + project.string() + " belongs to another user. Run airlock as that user.");
    }
    throw Error("no running VM for " + directory.string() + ". Start one with `airlock start`.");
}

} // namespace airlock
