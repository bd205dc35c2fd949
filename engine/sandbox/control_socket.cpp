#include "engine/sandbox/control_socket.h"

#include "engine/host/error.h"
#include "engine/sandbox/state_folder.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

namespace airlock {
namespace {

constexpr const char* socketName = "cli.sock";

/// A socket's path may have 107 bytes, so it is named through its open folder.
sockaddr_un addressIn(int folder) {
    sockaddr_un address{.sun_family = AF_UNIX};
    std::snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/%s", folder, socketName);
    return address;
}

/// Follows no link: a guest could plant one, in a folder of its project, that leads to another sandbox.
kj::AutoCloseFd openSandboxFolder(const std::filesystem::path& project) {
    const StateFolder state(project);
    const int flags = O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    const kj::AutoCloseFd outer(open(state.path().c_str(), flags));
    return kj::AutoCloseFd(openat(outer, state.sandbox().filename().c_str(), flags));
}

bool isOurs(int connection) {
    ucred peer{};
    socklen_t size = sizeof peer;
    return getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == geteuid();
}

} // namespace

ControlSocket::ControlSocket(const std::filesystem::path& project)
    : folder(openSandboxFolder(project)), listener(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    unlinkat(folder, socketName, 0);
    const auto address = addressIn(folder);
    if (bind(listener, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
        fchmodat(folder, socketName, 0600, 0) != 0 || listen(listener, SOMAXCONN) != 0) {
        throwSystemError("cannot create " + (StateFolder(project).sandbox() / socketName).string());
    }
}

ControlSocket::~ControlSocket() {
    unlinkat(folder, socketName, 0);
}

kj::AutoCloseFd connectToNearestSandbox(const std::filesystem::path& directory) {
    for (auto project = directory; project.has_relative_path(); project = project.parent_path()) {
        const auto folder = openSandboxFolder(project);
        struct stat status{};
        if (fstatat(folder, socketName, &status, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISSOCK(status.st_mode)) continue;

        kj::AutoCloseFd connection(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
        const auto address = addressIn(folder);
        if (connect(connection, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) break;
        if (isOurs(connection)) return connection;
        throw Error("the sandbox in " + project.string() +
                    " belongs to another user. Run `airlock exec` as that user.");
    }
    throw Error("no running VM for " + directory.string() + ". Start one with `airlock start`.");
}

} // namespace airlock
