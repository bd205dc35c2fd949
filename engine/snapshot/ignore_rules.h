// Which of a work tree's files git would ignore, whether or not it is a repository.
#pragma once

#include "engine/base/directory.h"
#include "engine/review/protocol.h"
#include "engine/snapshot/libgit.h"

#include <map>

namespace airlock::snapshot {

class IgnoreRules {
public:
    /// `own` is a repository of airlock's, so that no config of the project's is read. `indexFile` need not exist.
    IgnoreRules(git_repository* own, const std::filesystem::path& workTree, std::filesystem::path indexFile,
                const SnapshotRequest& request);

    /// Whether the ignore rules match the path, whether or not it is tracked.
    bool matches(const std::string& path, bool isDirectory);
    /// Whether the index has the path, or anything below it.
    bool isTracked(const std::string& path);
    bool ignores(const std::string& path, bool isDirectory) { return !isTracked(path) && matches(path, isDirectory); }
    /// The names in a directory that are tracked, or contain something that is.
    std::vector<std::string> trackedIn(const std::string& directory);
    /// Null if there is no readable index.
    git_index* index();

    void setIndex(GitIndex other) { loadedIndex = std::move(other); }

    /// From .gitattributes. Empty unless it has a value.
    std::string attributeOf(const std::string& path, const char* name);
    /// Whether the files of this name at and above `directory` are safe for libgit2 to open. If not, their rules are
    /// not applied.
    bool isSafeToOpen(const std::string& directory, const std::string& name);

private:
    git_repository* own;
    Directory top;
    std::filesystem::path indexFile;
    bool isOff;
    std::optional<GitIndex> loadedIndex;
    std::map<std::string, bool> safeFiles;
};

/// Without the last component. Empty for a name at the top.
std::string parentPath(std::string_view path);

} // namespace airlock::snapshot
