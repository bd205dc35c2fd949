#include "guest/root.h"

#include "guest/disk.h"
#include "guest/erofs.h"

#include <kj/debug.h>

#include <fcntl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock::guest {
namespace {

constexpr uint64_t smallLayerBytes = 64 << 20; // builtin:base is below it
constexpr const char* imagePath = "/mnt/image";
constexpr const char* rootPath = "/mnt/root";

// A stored format: see disk.h.
constexpr const char* overlayPath = "/mnt/disk/overlay";
constexpr const char* upperPath = "/mnt/disk/overlay/upper";
constexpr const char* workPath = "/mnt/disk/overlay/work";
constexpr const char* imageIdPath = "/mnt/disk/overlay/image-id";
constexpr const char* discardedPath = "/mnt/disk/discarded";
constexpr const char* storagePath = "/mnt/disk/storage";

std::string layerPath(size_t index) {
    return "/mnt/layers/" + std::to_string(index);
}

void discardOtherImagesChanges(std::string_view imageId) {
    const auto previous = readFile(imageIdPath);
    // The rename makes the reset atomic; the removal can be interrupted and resumed.
    std::filesystem::remove_all(discardedPath);
    if (previous == imageId) return;
    if (previous) {
        check(rename(overlayPath, discardedPath), "discard the changes to the previous image");
        std::filesystem::remove_all(discardedPath);
    }
    makeDirectories(upperPath);
    makeDirectories(workPath);
    const auto draft = std::string(imageIdPath) + ".new";
    writeFile(draft, imageId);
    check(fsync(openFile(draft, O_RDONLY)), "write to the disk");
    check(rename(draft.c_str(), imageIdPath), "record the image");
}

} // namespace

void mountLayers(capnp::List<capnp::Text>::Reader layers) {
    mountAt(imagePath, "virtiofs", "image", MS_RDONLY);
    for (unsigned index = 0; index < layers.size(); ++index) {
        const auto path = std::filesystem::path(imagePath) / layers[index].cStr();
        // A loop device is slow to create, and is worthwhile only for a large layer.
        mountErofs(path, layerPath(index), 0,
                   file_size(path) < smallLayerBytes ? ErofsAccess::Buffered : ErofsAccess::LoopDevice);
    }
}

void assembleRoot(size_t layerCount, kj::StringPtr imageId) {
    discardOtherImagesChanges(imageId.cStr());

    // One option at a time, since mount(2) cuts the list of layers off at a page.
    const kj::AutoCloseFd overlay(
        check(fsopen("overlay", FSOPEN_CLOEXEC), "use overlayfs, for which the kernel needs CONFIG_OVERLAY_FS"));
    const auto set = [&](const char* key, const std::string& value) {
        check(fsconfig(overlay, FSCONFIG_SET_STRING, key, value.c_str(), 0), "stack " + value);
    };
    set("source", "overlay");
    for (size_t index = layerCount; index-- > 0;) set("lowerdir+", layerPath(index));
    set("upperdir", upperPath);
    set("workdir", workPath);
    set("redirect_dir", "on"); // otherwise renaming one of the image's directories fails
    set("xino", "on");         // one device number throughout, as `find -xdev` and `du -x` expect
    check(fsconfig(overlay, FSCONFIG_CMD_CREATE, nullptr, nullptr, 0), "stack the image's layers");
    const kj::AutoCloseFd root(check(fsmount(overlay, FSMOUNT_CLOEXEC, 0), "mount the root"));
    makeDirectories(rootPath);
    check(move_mount(root, "", AT_FDCWD, rootPath, MOVE_MOUNT_F_EMPTY_PATH), "mount the root");
}

void enterRoot() {
    // Cloned now and attached afterwards, so that the image's symlinks resolve inside the image.
    makeDirectories(storagePath);
    check(chmod(storagePath, 01777), "set the permissions of /airlock/disk");
    const kj::AutoCloseFd storage(check(open_tree(AT_FDCWD, storagePath, OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC),
                                        "clone the mount for /airlock/disk"));

    check(chdir(rootPath), "enter the root");
    check(mount(".", "/", nullptr, MS_MOVE, nullptr), "move the root");
    check(chroot("."), "enter the root");
    check(chdir("/"), "enter the root");

    makeDirectories("/airlock/disk");
    check(move_mount(storage, "", AT_FDCWD, "/airlock/disk", MOVE_MOUNT_F_EMPTY_PATH), "mount /airlock/disk");
}

} // namespace airlock::guest
