// The ids of running sandboxes, and the locks that keep a sandbox from running twice. The locks are in ~/.airlock/run,
// which `git clean` and the guest cannot reach.
#pragma once

#include "engine/state/sandbox_layout.h"

namespace airlock {

/// The device and inode of a work tree. It follows a directory that is moved, and means nothing once the sandbox stops.
struct SandboxId {
    /// Empty if there is no such directory.
    std::string text;

    static SandboxId of(const std::filesystem::path& workTree);
    static std::filesystem::path directoryIn(const std::filesystem::path& home) { return home / ".airlock/run"; }

    std::filesystem::path lockIn(const std::filesystem::path& home) const {
        return directoryIn(home) / (text + ".lock");
    }
    std::string socketName() const { return text + ".sock"; }
    bool isLockedIn(const std::filesystem::path& home) const;
    /// The process that has last taken the lock, or 0.
    int holderIn(const std::filesystem::path& home) const;

    bool operator==(const SandboxId&) const = default;
};

/// Also true while the sandbox starts and stops.
bool isRunning(const std::filesystem::path& home, const SandboxLayout& layout);

/// Throws the Error for a second start. `process` is the one to name, or 0.
[[noreturn]] void refuseSecondStart(int process);

class SandboxLock {
public:
    /// An Error if the sandbox is running. Makes the state directory if necessary.
    SandboxLock(const std::filesystem::path& home, const SandboxLayout& layout);
    ~SandboxLock();
    SandboxLock(const SandboxLock&) = delete;
    SandboxLock& operator=(const SandboxLock&) = delete;

    const SandboxId id;
    /// Why only the state directory is locked: the home directory cannot be written. Empty otherwise.
    std::string homeError;

private:
    std::filesystem::path file;
    /// While it is open, no other directory gets its inode.
    kj::AutoCloseFd workTree;
    std::optional<FileLock> inHome;
    /// Keeps out an airlock that has another HOME, or is of an earlier version.
    std::optional<FileLock> inState;
};

} // namespace airlock
