#include "engine/state/sandbox_lock.h"

#include "engine/base/error.h"
#include "engine/base/system.h"

#include <fcntl.h>
#include <fstream>
#include <unistd.h>

namespace airlock {
namespace {

/// How long to wait for a lock. Checking a lock holds it briefly, and a killed service needs a moment to release it.
constexpr std::chrono::milliseconds lockPatience{300};

int holderOf(const std::filesystem::path& file) {
    std::ifstream content(file);
    int process = 0;
    content >> process;
    return process;
}

void noteHolder(const std::optional<FileLock>& lock, const std::filesystem::path& file) {
    if (!lock) refuseSecondStart(holderOf(file));
    // The pid is only used in messages, so a full disk need not stop a start.
    if (ftruncate(lock->descriptor(), 0) == 0) dprintf(lock->descriptor(), "%d\n", getpid());
}

} // namespace

SandboxId SandboxId::of(const std::filesystem::path& workTree) {
    struct stat status{};
    if (stat(workTree.c_str(), &status) != 0) return {};
    return {std::to_string(status.st_dev) + "-" + std::to_string(status.st_ino)};
}

bool SandboxId::isLockedIn(const std::filesystem::path& home) const {
    return !text.empty() && FileLock::isHeld(lockIn(home));
}

int SandboxId::holderIn(const std::filesystem::path& home) const {
    return holderOf(lockIn(home));
}

bool isRunning(const std::filesystem::path& home, const SandboxLayout& layout) {
    return SandboxId::of(layout.workTree).isLockedIn(home) || layout.state.isLocked();
}

void refuseSecondStart(int process) {
    throw Error("this project's sandbox is already running" +
                (process > 0 ? " (process " + std::to_string(process) + ")" : "") +
                ". Use `airlock attach` to rejoin it or `airlock exec` to run a command in it, or stop it first.");
}

SandboxLock::SandboxLock(const std::filesystem::path& home, const SandboxLayout& layout)
    : id(SandboxId::of(layout.workTree)), file(id.lockIn(home)),
      workTree(os::openDirectoryAt(AT_FDCWD, layout.workTree.c_str(), true)) {
    try {
        makeDirectories(file.parent_path(), 0700);
        inHome = FileLock::acquireWithin(file, lockPatience);
    } catch (const Error& error) {
        homeError = error.what();
    }
    if (homeError.empty()) noteHolder(inHome, file);
    layout.state.create();
    inState = FileLock::acquireWithin(layout.state.lock(), lockPatience);
    noteHolder(inState, layout.state.lock());
    layout.state.markAsOwn();
}

SandboxLock::~SandboxLock() {
    inState.reset();
    if (inHome) unlink(file.c_str());
}

} // namespace airlock
