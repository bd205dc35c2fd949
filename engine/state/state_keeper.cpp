#include "engine/state/state_keeper.h"

#include "engine/base/directory.h"
#include "engine/base/system.h"
#include "engine/image/cache.h"

#include <kj/common.h>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock {

StateKeeper::StateKeeper(SandboxLayout kept)
    : layout(std::move(kept)), id(SandboxId::of(layout.workTree)),
      workTree(os::openDirectoryAt(AT_FDCWD, layout.workTree.c_str(), true)) {
    const auto& state = layout.state;
    for (const auto& path : {state.disk(), state.record(), state.authority(), state.auditLog()}) {
        kj::AutoCloseFd file(open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
        if (file.get() >= 0) files.emplace(path, kj::mv(file));
    }
}

bool StateKeeper::isDiskDeleted() const {
    const auto disk = files.find(layout.state.disk());
    struct stat status{};
    return disk != files.end() && fstat(disk->second, &status) == 0 && status.st_nlink == 0;
}

std::optional<std::filesystem::path> StateKeeper::restore(const std::filesystem::path& cache) const {
    if (!isDiskDeleted()) return std::nullopt;
    auto state = layout.state;
    if (SandboxId::of(layout.workTree) != id) {
        const auto moved = os::pathOf(workTree);
        if (SandboxId::of(moved) != id) return std::nullopt; // the whole project was deleted
        if (state.path().parent_path() == layout.workTree) state = StateDirectory(moved);
    }
    state.setAsideIfForeign();
    state.create();
    state.markAsOwn();
    if (exists(state.disk())) { // as after `git stash --all` and `git stash pop`, when that one is out of date
        std::filesystem::rename(state.disk(), state.disk().string() + ".replaced");
    }
    for (const auto& [original, file] : files) {
        const auto path = state.sandbox() / original.filename();
        if (!exists(symlink_status(path))) copyFileAtomically(file, path);
    }
    // Image garbage collection may have dropped this sandbox's reference meanwhile.
    if (const auto run = state.readRecord(); run && run->imageId.starts_with("sha256:"))
        ImageCache(cache).retain(run->imageId, state.sandbox());
    return state.disk();
}

} // namespace airlock
