#include "guest/erofs.h"

#include "guest/disk.h"

#include <fcntl.h>
#include <mutex>
#include <sys/ioctl.h>
#include <sys/mount.h>

#include <linux/loop.h>

namespace airlock::guest {
namespace {

void mountThroughLoopDevice(const std::filesystem::path& path, const std::filesystem::path& target,
                            unsigned long flags) {
    static std::mutex mutex; // Two threads could otherwise be given the same free device.
    const std::scoped_lock lock(mutex);
    const kj::AutoCloseFd control(check(open("/dev/loop-control", O_RDWR | O_CLOEXEC),
                                        "use loop devices, for which the kernel needs CONFIG_BLK_DEV_LOOP"));
    const auto file = openFile(path, O_RDONLY);
    const auto device = "/dev/loop" + std::to_string(check(ioctl(control, LOOP_CTL_GET_FREE), "add a loop device"));
    loop_config config{.fd = static_cast<unsigned>(file.get()), .block_size = blockBytes};
    // Direct I/O keeps each page in the guest's cache once, not twice.
    config.info.lo_flags = LO_FLAGS_READ_ONLY | LO_FLAGS_DIRECT_IO;
    check(ioctl(openFile(device, O_RDONLY), LOOP_CONFIGURE, &config),
          "attach " + path.filename().string() + " to " + device);
    mountAt(target, "erofs", device, flags);
}

} // namespace

void mountErofs(const std::filesystem::path& file, const std::filesystem::path& target, unsigned long flags,
                ErofsAccess preferred) {
    flags |= MS_RDONLY;
    makeDirectories(target);
    const auto mountFile = [&](const char* options) {
        return mount(file.c_str(), target.c_str(), "erofs", flags, options) == 0;
    };
    if (preferred == ErofsAccess::Direct && mountFile("directio")) return;
    if (preferred != ErofsAccess::LoopDevice && mountFile(nullptr)) return;
    mountThroughLoopDevice(file, target, flags); // Kernels before 6.12 always need one.
}

} // namespace airlock::guest
