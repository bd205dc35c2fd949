#include "linux/qemu/file_server.h"

#include "engine/host/error.h"
#include "engine/host/installation.h"

#include <set>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

namespace airlock {
namespace {

constexpr int listenerDescriptor = 4;
/// As far as virtiofsd raises its own limit.
constexpr rlim_t mostDescriptors = 1'000'000;
constexpr rlim_t fewDescriptors = 250'000;
constexpr const char* jailedPath = "/share";

std::vector<std::string> mountsFor(const Share& share) {
    const std::filesystem::path top = jailedPath;
    const char* bind = share.readOnly ? "--ro-bind" : "--bind";
    if (!is_directory(share.source)) {
        return {"--tmpfs", top, bind, share.source, top / sharedFileName, "--remount-ro", top};
    }

    std::vector<std::string> options{bind, share.source, top};
    // A mount point cannot be renamed. So each folder on the way becomes one, or the guest could
    // move a hidden folder to where the next start does not hide it.
    std::set<std::filesystem::path> parents;
    for (const auto& hidden : share.hidden) {
        for (auto parent = hidden.parent_path(); !parent.empty(); parent = parent.parent_path()) parents.insert(parent);
    }
    for (const auto& parent : parents) options.insert(options.end(), {bind, share.source / parent, top / parent});
    for (const auto& hidden : share.hidden) {
        options.insert(options.end(), {"--tmpfs", top / hidden, "--remount-ro", top / hidden});
    }
    return options;
}

void squash(std::vector<std::string>& arguments, const char* option, uint32_t host, uint32_t guest) {
    arguments.insert(arguments.end(), {option, "squash-guest:0:" + std::to_string(host) + ":4294967295", //
                                       option, "squash-host:0:" + std::to_string(guest) + ":4294967295"});
}

} // namespace

VhostSocket VhostSocket::make() {
    // virtiofsd wants a listening socket, and accepts once. With no backlog only one connection can
    // be waiting, so ours is that one or this fails. The kernel picks the name.
    VhostSocket pair{kj::AutoCloseFd(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)),
                     kj::AutoCloseFd(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0))};
    sockaddr_un address{.sun_family = AF_UNIX};
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof address;
    if (bind(pair.listener, generic, sizeof address.sun_family) != 0 || listen(pair.listener, 0) != 0 ||
        getsockname(pair.listener, generic, &size) != 0 || connect(pair.client, generic, size) != 0) {
        throwSystemError("cannot make a socket for the file server");
    }
    return pair;
}

uint32_t fileServerDescriptors() {
    rlimit files{};
    getrlimit(RLIMIT_NOFILE, &files);
    return std::min<rlim_t>(files.rlim_max, mostDescriptors);
}

HelperCommand fileServerCommand(const Share& share, const MachineSpec& spec, int listener, bool jailed,
                                const Installation& installation) {
    if (!jailed && !is_directory(share.source)) {
        throw Error("cannot share the single file " + share.source.string() +
                    " without user namespaces. Mount its folder, disable the mount, or see `airlock doctor`.");
    }
    std::vector<std::string> arguments{
        installation.helper("virtiofsd"), "--fd=" + std::to_string(listenerDescriptor),
        "--shared-dir=" + (jailed ? jailedPath : share.source.string()), "--sandbox=none", "--log-level=error",
        "--inode-file-handles=never", share.immutable ? "--cache=always" : "--cache=auto",
        // The jail's own mounts must not look like other file systems, at which git stops.
        "--no-announce-submounts"};
    // Listing a folder would else open each entry, faster than the guest can let them go.
    if (fileServerDescriptors() < fewDescriptors) arguments.emplace_back("--no-readdirplus");
    if (share.readOnly) arguments.emplace_back("--readonly");
    squash(arguments, "--translate-uid", geteuid(), spec.uid);
    squash(arguments, "--translate-gid", getegid(), spec.gid);

    auto jailOptions = mountsFor(share);
    if (geteuid() == 0) {
        // Enough to work in another user's project, and not to make device files on the host.
        arguments.emplace_back("--modcaps=-chown:-fsetid:-setgid:-setuid:-mknod:-setfcap");
        // virtiofsd needs the last to drop the others, and drops it with them.
        for (const char* capability : {"CAP_DAC_OVERRIDE", "CAP_FOWNER", "CAP_SETPCAP"}) {
            jailOptions.insert(jailOptions.end(), {"--cap-add", capability});
        }
    }
    return {"the file server for " + share.source.string(),
            {.arguments = std::move(arguments), .descriptors = {{listenerDescriptor, listener}}},
            std::move(jailOptions)};
}

} // namespace airlock
