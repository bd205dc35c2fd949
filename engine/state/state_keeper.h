// Keeps a running sandbox's disk from being lost when its state directory is deleted, as `git clean -xfd` does.
#pragma once

#include "engine/state/sandbox_lock.h"

#include <map>

namespace airlock {

class StateKeeper {
public:
    /// Opens the files. A deleted file lasts for as long as it is open.
    explicit StateKeeper(SandboxLayout layout);

    bool isDiskDeleted() const;
    /// Call this after the VM has stopped. Writes the files back, if the disk was deleted and the work tree is still
    /// there. Returns the disk's path if it did.
    std::optional<std::filesystem::path> restore(const std::filesystem::path& cache) const;

private:
    SandboxLayout layout;
    SandboxId id;
    kj::AutoCloseFd workTree;
    std::map<std::filesystem::path, kj::AutoCloseFd> files;
};

} // namespace airlock
