// What a path is to git, in a repository at any depth.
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
    /// `hooks`, and the two old directories of remotes, whose URLs can name a program too.
    HookDirectory,
    /// Anything in those, except samples.
    Hook,
};

struct GitPlace {
    GitRole role = GitRole::None;
    std::string gitDirectory;
    /// That is not a git directory yet, but lies where git makes those of submodules and worktrees.
    bool isPending = false;
};

class GitLayout {
public:
    /// As it would be after `move`, and once `newGitDirectory` has become one.
    explicit GitLayout(const ShareTree& tree, Move move = {}, std::optional<std::string> newGitDirectory = {})
        : tree(tree), move(std::move(move)), newGitDirectory(std::move(newGitDirectory)) {}

    GitPlace placeOf(const std::string& path) const;
    bool isGitDirectory(const std::string& directory) const;
    /// Whether it is, or lies in, an entry of a git directory that holds only data.
    bool isAmongGitData(const std::string& path) const;
    /// The innermost one above `path`.
    std::optional<std::string> gitDirectoryAround(std::string path) const;

    /// Whether creating this entry makes its directory a git directory, and whether removing it ends that.
    bool completesGitDirectory(const std::string& path) const;
    bool sustainsGitDirectory(const std::string& path) const;

    /// Whether git takes a directory for its own, given which entries it has.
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

/// Whether its config holds only settings that the guest could have made, and it has no hooks.
bool isPlainGitDirectory(const ShareTree& tree, const std::string& directory);
bool isPlainGitConfig(const ShareTree& tree, const std::string& path);

} // namespace airlock::guard
