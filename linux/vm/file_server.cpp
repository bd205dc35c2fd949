#include "linux/vm/file_server.h"

#include "engine/base/error.h"
#include "engine/host/installation.h"
#include "linux/vm/jail.h"

#include <algorithm>
#include <set>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>
#include <utility>

namespace airlock {
namespace {

constexpr int listenerDescriptor = 3;
constexpr int reportDescriptor = 4;
constexpr int changeDescriptor = 5;
constexpr int journalDescriptor = 6;
/// The most to which virtiofsd raises its own RLIMIT_NOFILE.
constexpr rlim_t mostDescriptors = 1'000'000;
constexpr rlim_t fewDescriptors = 250'000;
/// virtiofsd keeps these for itself.
constexpr rlim_t reservedDescriptors = 610;
constexpr const char* jailedPath = "/share";
constexpr const char* jailedRepository = "/repository";

std::vector<std::string> mountsFor(const Share& share, bool isGuarded) {
    const std::filesystem::path top = jailedPath;
    const char* bind = share.readOnly ? "--ro-bind" : "--bind";
    if (!is_directory(share.source)) {
        return {"--tmpfs", top, bind, share.source, top / sharedFileName, "--remount-ro", top};
    }

    std::vector<std::string> options{bind, share.source, top};
    if (!isGuarded) {
        // Without the guard, read-only mounts protect the paths that exist. Each parent directory also becomes a mount
        // point, which cannot be renamed. Otherwise the guest could move the parent aside and create another.
        auto present = share.guarded;
        std::erase_if(
            present, [&](const auto& path) { return !exists(share.source / path) || is_symlink(share.source / path); });
        std::set<std::filesystem::path> parents;
        for (const auto* paths : {&share.hidden, &std::as_const(present)}) {
            for (auto path : *paths) {
                while (!(path = path.parent_path()).empty()) parents.insert(path);
            }
        }
        for (const auto& parent : parents) options.insert(options.end(), {bind, share.source / parent, top / parent});
        for (const auto& path : present) options.insert(options.end(), {"--ro-bind", share.source / path, top / path});
    }
    for (const auto& hidden : share.hidden) {
        if (is_directory(share.source / hidden)) {
            options.insert(options.end(), {"--tmpfs", top / hidden, "--remount-ro", top / hidden});
        } else {
            options.insert(options.end(), {"--ro-bind", "/dev/null", top / hidden});
        }
    }
    if (const auto& repository = share.rules.repository)
        options.insert(options.end(), {"--ro-bind", *repository, jailedRepository});
    return options;
}

std::vector<std::string> guardFor(const Share& share, const std::string& root, const Jail& jail) {
    std::vector<std::string> words{*jail.guard(), root, "--report", std::to_string(reportDescriptor)};
    const auto addEach = [&](const char* option, const auto& values) {
        for (const auto& value : values) words.insert(words.end(), {option, value});
    };
    addEach("--read", jail.helperDirectories());
    if (share.readOnly) words.emplace_back("--read-only");
    if (!jail.filtersCalls()) words.emplace_back("--no-filter");
    if (is_directory(share.source)) {
        const auto& rules = share.rules;
        words.insert(words.end(), {"--host-path", share.source});
        addEach("--guard", share.guarded);
        addEach("--hide", share.hidden);
        addEach("--mount-point", share.mountPoints);
        addEach("--mask", rules.masks);
        addEach("--host-run", rules.hostRun);
        addEach("--except", rules.exceptions);
        addEach("--git-runs", rules.inEachWorkTree);
        if (rules.protectsGit) words.insert(words.end(), {"--git", rules.home});
        if (rules.repository)
            words.insert(words.end(),
                         {"--repository", *rules.repository, jail.works() ? jailedRepository : *rules.repository});
    }
    return words;
}

void squash(std::vector<std::string>& arguments, const char* option, uint32_t host, uint32_t guest) {
    arguments.insert(arguments.end(), {option, "squash-guest:0:" + std::to_string(host) + ":4294967295", //
                                       option, "squash-host:0:" + std::to_string(guest) + ":4294967295"});
}

} // namespace

VhostSocket VhostSocket::make() {
    // virtiofsd needs a listening socket, and accepts once. With a backlog of 0, only one connection can be pending, so
    // either it is ours or connect() fails. The kernel picks an abstract address.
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

uint32_t guestDescriptors() {
    rlimit files{};
    getrlimit(RLIMIT_NOFILE, &files);
    return std::clamp(files.rlim_max, reservedDescriptors, mostDescriptors) - reservedDescriptors;
}

HelperCommand fileServerCommand(const Share& share, const MachineSpec& spec, const FileServerChannels& channels,
                                const Jail& jail, const Installation& installation) {
    const bool jailed = jail.works();
    const auto root = jailed ? jailedPath : share.source.string();
    if (!jailed && !is_directory(share.source)) {
        throw Error("cannot share a file as large as " + share.source.string() +
                    " without user namespaces. Mount its directory, disable the mount, or see `airlock doctor`.");
    }
    std::vector<std::string> arguments{
        installation.helper("virtiofsd"), "--fd=" + std::to_string(listenerDescriptor), "--shared-dir=" + root,
        "--sandbox=none", "--log-level=error", "--inode-file-handles=never",
        "--thread-pool-size=0", // the guard's checks are sound only if requests come one at a time
        share.immutable ? "--cache=always" : "--cache=auto",
        // The jail's own mounts must not look like other file systems, at which git stops.
        "--no-announce-submounts"};
    // READDIRPLUS opens each listed entry, faster than a kernel without our patches can release them.
    if (guestDescriptors() < fewDescriptors && spec.isCustomKernel) arguments.emplace_back("--no-readdirplus");
    if (share.readOnly) arguments.emplace_back("--readonly");
    // Only user.* attributes: the other namespaces would give a file capabilities, an ACL or a security label on the
    // host.
    if (!share.immutable)
        arguments.insert(arguments.end(), {"--xattr", "--xattrmap=:ok:all:user.:user.::unsupported:all:::"});
    squash(arguments, "--translate-uid", geteuid(), spec.uid);
    squash(arguments, "--translate-gid", getegid(), spec.gid);

    auto jailOptions = mountsFor(share, jail.filtersCalls());
    if (geteuid() == 0) {
        // Enough capabilities to work in another user's project, but not to create device files on the host.
        arguments.emplace_back("--modcaps=-chown:-fsetid:-setgid:-setuid:-mknod:-setfcap");
        // virtiofsd needs CAP_SETPCAP to drop capabilities, and then drops it too.
        for (const char* capability : {"CAP_DAC_OVERRIDE", "CAP_FOWNER", "CAP_SETPCAP"}) {
            jailOptions.insert(jailOptions.end(), {"--cap-add", capability});
        }
    }
    std::map<int, int> descriptors{{listenerDescriptor, channels.listener}};
    if (jail.guard()) {
        descriptors[reportDescriptor] = channels.reports;
        const auto server = arguments.front();
        if (!server.starts_with("/usr/")) jailOptions.insert(jailOptions.end(), {"--ro-bind", server, server});
        auto guard = guardFor(share, root, jail);
        if (channels.changes >= 0 && jail.filtersCalls() && !share.immutable && is_directory(share.source)) {
            descriptors[changeDescriptor] = channels.changes;
            guard.insert(guard.end(), {"--watch", std::to_string(changeDescriptor), std::to_string(channels.number)});
            if (share.isJournaled && spec.journal >= 0) {
                descriptors[journalDescriptor] = spec.journal;
                guard.insert(guard.end(), {"--journal", std::to_string(journalDescriptor)});
            }
        }
        guard.emplace_back("--");
        arguments.insert(arguments.begin(), guard.begin(), guard.end());
    }
    return {"the file server for " + share.source.string(),
            {.arguments = std::move(arguments), .descriptors = std::move(descriptors)},
            std::move(jailOptions)};
}

} // namespace airlock
