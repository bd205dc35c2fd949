// Work under way in a cache that several processes share.
//
// Each directory NAME/ has a NAME.lock beside it. Once that lock is free, the directory is stale.
#pragma once

#include "engine/base/files.h"

namespace airlock {

/// A temporary directory. It is deleted with this object, unless it has been moved away.
class Staging {
public:
    explicit Staging(const std::filesystem::path& parent);
    ~Staging();
    const std::filesystem::path& path() const { return folder; }

    static std::filesystem::path lockOf(std::filesystem::path staging) { return staging.replace_extension(".lock"); }
    /// Removes what killed processes have left in `parent`. Returns the bytes freed.
    static uint64_t sweep(const std::filesystem::path& parent);

private:
    std::filesystem::path folder;
    FileLock lock;
};

/// Returns the bytes freed. A file that has another hard link does not count.
uint64_t removeTree(const std::filesystem::path& path);

/// Waits until a file, or a directory's list of names, is on disk.
void flushToDisk(const std::filesystem::path& path);

} // namespace airlock
