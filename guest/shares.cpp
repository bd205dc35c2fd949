#include "guest/shares.h"

#include "guest/disk.h"
#include "schema/bytes.h"

#include <fcntl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock::guest {
namespace {

/// Lets the image's user traverse the parents of a mount, such as a project under /root.
void makeReachable(const std::filesystem::path& directory, Owner user) {
    if (user.uid == 0) return;
    for (auto path = std::filesystem::canonical(directory); path.has_relative_path(); path = path.parent_path()) {
        struct stat status{};
        check(stat(path.c_str(), &status), "examine " + path.string());
        if (status.st_uid == user.uid || (status.st_mode & S_IXOTH) != 0) continue;
        check(chmod(path.c_str(), status.st_mode | S_IXGRP | S_IXOTH), "set the permissions of " + path.string());
    }
}

void mountFile(const std::filesystem::path& target, rpc::Mount::Reader share, unsigned long flags, ShareMode& mode) {
    const std::filesystem::path staging = "/dev/.share";
    mountAt(staging, "virtiofs", share.getTag().cStr(), flags);
    mode.enable(staging, share);
    if (!std::filesystem::exists(target)) openFile(target, O_WRONLY | O_CREAT);
    check(mount((staging / share.getFile().cStr()).c_str(), target.c_str(), nullptr, MS_BIND, nullptr),
          "mount a file at " + target.string());
    check(umount2(staging.c_str(), MNT_DETACH), "unmount " + staging.string());
    rmdir(staging.c_str());
}

void cover(const std::filesystem::path& path) {
    if (is_directory(path))
        return mountAt(path, "tmpfs", "hidden", MS_NOSUID | MS_NODEV | MS_NOEXEC | MS_RDONLY, "mode=755");
    const char* empty = "/dev/.empty";
    openFile(empty, O_RDONLY | O_CREAT);
    check(mount(empty, path.c_str(), nullptr, MS_BIND, nullptr), "hide " + path.string());
    makeReadOnly(path);
}

} // namespace

void makeReadOnly(const std::filesystem::path& target) {
    check(mount(nullptr, target.c_str(), nullptr, MS_REMOUNT | MS_BIND | MS_RDONLY | MS_NOSUID | MS_NODEV, nullptr),
          "make " + target.string() + " read-only");
}

void makeParentsOf(const std::filesystem::path& target, rpc::User::Reader user) {
    const Owner owner{user.getUid(), user.getGid()};
    const std::filesystem::path home = toString(user.getHome());
    if (home.has_relative_path() && target.string().starts_with(home.string() + "/")) {
        makeDirectories(home.parent_path());
        makeDirectories(target.parent_path(), owner);
    }
    makeDirectories(target.parent_path());
    makeReachable(target.parent_path(), owner);
}

void mountShare(rpc::Mount::Reader share, rpc::User::Reader user, int disk, ShareMode& mode) {
    const std::filesystem::path target = toString(share.getTarget());
    const unsigned long flags = MS_NODEV | MS_NOSUID | (share.getReadOnly() ? MS_RDONLY : 0);
    makeParentsOf(target, user);
    if (share.hasCache()) {
        mountCache(disk, share.getCache().cStr(), target, {user.getUid(), user.getGid()});
    } else if (share.hasFile()) {
        mountFile(target, share, flags, mode);
    } else {
        mountAt(target, "virtiofs", share.getTag().cStr(), flags);
        mode.enable(target, share);
    }
    pinMount(target);

    for (const auto relative : share.getGuarded()) {
        const auto path = target / toString(relative);
        if (mount(path.c_str(), path.c_str(), nullptr, MS_BIND, nullptr) == 0) makeReadOnly(path);
    }
    // These come after the guarded paths, since a bind mount would not include the covering mounts below it.
    for (const auto hidden : share.getHidden()) {
        cover(target / toString(hidden));
        if (!share.getHostGuards()) pinMount(target / toString(hidden));
    }
    for (const auto relative : share.getMasked()) {
        // Scripts may expect a mask to be a mount point. Covering it with an empty directory would stop the host from
        // seeing and reporting refused accesses.
        const auto path = target / toString(relative);
        mount(path.c_str(), path.c_str(), nullptr, MS_BIND, nullptr);
    }
}

} // namespace airlock::guest
