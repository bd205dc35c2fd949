// Classifies a path by its meaning to git, in a repository at any depth.
//
// A git directory is one that is named .git, or that has the entries by which git recognises one. The guest can add
// the last of those entries only to a directory that has been checked.
#pragma once

#include "linux/guard/share_tree.h"

namespace airlock::guard {

enum class GitRole {
    None,
    /// Anything named .git.
    Pointer,
    /// `config` or `config.worktree`.
    Config,
    ConfigLock,
    /// The file `commondir`.
    CommonDirectory,
    /// `hooks`, and the legacy `remotes` and `branches`, whose URLs can also name a program.
    HookDirectory,
    /// Anything in a HookDirectory, except *.sample files.
    Hook,
};

struct GitPlace {
    GitRole role = GitRole::None;
    std::string gitDirectory;
    /// `gitDirectory` is not a git directory yet, but is where git creates one for a submodule or a worktree.
    bool isPending = false;
};

class GitLayout {
public:
    /// The layout as it would be after `move`, and once `newGitDirectory` has become a git directory.
    explicit GitLayout(const ShareTree& tree, Move move = {}, std::optional<std::string> newGitDirectory = {})
        : tree(tree), move(std::move(move)), newGitDirectory(std::move(newGitDirectory)) {}

    GitPlace placeOf(const std::string& path) const;
    bool isGitDirectory(const std::string& directory) const;
    /// Whether the path is at or below a git directory's objects/, refs/, logs/ or lfs/.
    bool isAmongGitData(const std::string& path) const;
    /// The innermost git directory above `path`.
    std::optional<std::string> gitDirectoryAround(std::string path) const;

    /// Whether creating this entry turns its parent into a git directory, and whether removing it does the reverse.
    bool completesGitDirectory(const std::string& path) const;
    bool sustainsGitDirectory(const std::string& path) const;

    /// Whether git treats a directory with these entries as a git directory.
    static bool isRecognised(const std::function<bool(const char* name)>& has);

private:
    bool has(const std::string& directory, const char* name) const;
    bool isRecognisedAt(const std::string& directory, const std::function<bool(const char*)>& has) const;
    bool isRecognisedWith(const std::string& path, bool isPresent) const;
    bool isPending(const std::string& directory) const;

    const ShareTree& tree;
    Move move;
    std::optional<std::string> newGitDirectory;
};

bool isNamedDotGit(std::string_view path);
/// Whether a git directory keeps only objects, refs or logs in an entry of this name.
bool holdsOnlyGitData(std::string_view name);

/// Whether the repository has no hooks, and only settings that the guest would be allowed to make.
bool isPlainGitDirectory(const ShareTree& tree, const std::string& directory);
bool isPlainGitConfig(const ShareTree& tree, const std::string& path);

} // namespace airlock::guard
