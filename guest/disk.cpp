#include "guest/disk.h"

#include <kj/debug.h>

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include <linux/ext4.h>
#include <linux/fs.h>

namespace airlock::guest {
namespace {

constexpr const char* diskDevice = "/dev/vda";
constexpr const char* cachesDirectory = "caches";

} // namespace

kj::AutoCloseFd mountDisk() {
    mountAt(diskPath, "ext4", diskDevice, MS_NOATIME);
    return openFile(diskPath, O_RDONLY | O_DIRECTORY);
}

void growDisk(int disk) {
    uint64_t bytes = 0;
    check(ioctl(openFile(diskDevice, O_RDONLY), BLKGETSIZE64, &bytes), "measure the disk");
    uint64_t blocks = bytes / blockBytes;
    if (ioctl(disk, EXT4_IOC_RESIZE_FS, &blocks) != 0) KJ_LOG(WARNING, "cannot grow the disk", strerror(errno));
}

void mountCache(int disk, const std::filesystem::path& name, const std::filesystem::path& target, Owner owner) {
    std::filesystem::path directory;
    for (const auto& part : cachesDirectory / name) mkdirat(disk, (directory /= part).c_str(), 0755);
    check(fchownat(disk, directory.c_str(), owner.uid, owner.gid, 0), "make the cache for " + target.string());
    const kj::AutoCloseFd cache(
        check(open_tree(disk, directory.c_str(), OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC), "clone the mount of a cache"));
    makeDirectories(target);
    check(move_mount(cache, "", AT_FDCWD, target.c_str(), MOVE_MOUNT_F_EMPTY_PATH | MOVE_MOUNT_T_SYMLINKS),
          "mount a cache at " + target.string());
}

void trimDisk(int disk) {
    syncfs(disk); // blocks count as free only after the journal commits
    fstrim_range everything{.len = UINT64_MAX};
    check(ioctl(disk, FITRIM, &everything), "trim the disk");
}

void closeDisk(int disk) {
    // The shares buffer nothing once their files are closed, and sync() would make the host flush its whole disk. But a
    // disk image that a program has loop-mounted needs sync().
    if (readFile("/proc/self/mounts").value_or("").contains("/dev/loop")) sync();
    // Unlike an unmount, a freeze cannot fail because files are open, and it also empties the journal.
    if (ioctl(disk, FIFREEZE, 0) != 0 && errno != EBUSY) check(-1, "flush the disk");
}

} // namespace airlock::guest
