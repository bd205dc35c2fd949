#include "guest/tools.h"

#include "guest/erofs.h"
#include "guest/filesystem.h"
#include "guest/shares.h"

#include <fcntl.h>
#include <sys/mount.h>
#include <vector>

namespace airlock::guest {
namespace {

constexpr const char* toolsPath = "/airlock/tools";

/// Returns a detached tree of mounts, with a directory for each tool.
kj::AutoCloseFd mountToolTree(const std::vector<std::string>& names) {
    const std::filesystem::path share = "/mnt/tool-files";
    const std::filesystem::path tree = "/mnt/tools";
    mountAt(share, "virtiofs", "tools", MS_RDONLY);
    mountAt(tree, "tmpfs", "tools", MS_NOSUID | MS_NODEV, "mode=755");
    for (const auto& name : names)
        mountErofs(share / (name + ".erofs"), tree / name, MS_NOSUID | MS_NODEV, ErofsAccess::Direct);
    makeReadOnly(tree);
    return kj::AutoCloseFd(check(open_tree(AT_FDCWD, tree.c_str(), OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC | AT_RECURSIVE),
                                 "clone the mounts of the tools"));
}

} // namespace

Tools::Tools(capnp::List<capnp::Text>::Reader names) {
    if (names.size() == 0) return;
    std::vector<std::string> copies; // A message must be read by one thread only.
    for (const auto name : names) copies.emplace_back(name.cStr());
    mounting.emplace([copies] { return mountToolTree(copies); });
}

void Tools::finishMounting() {
    if (mounting) tree = mounting->take();
}

void Tools::attach() const {
    warnOnFailure([&] {
        makeDirectories(toolsPath); // Even with no tools, so that it exists before the disk can fill up.
        if (tree.get() < 0) return;
        check(move_mount(tree, "", AT_FDCWD, toolsPath, MOVE_MOUNT_F_EMPTY_PATH | MOVE_MOUNT_T_SYMLINKS),
              "mount the tools");
    });
}

} // namespace airlock::guest
