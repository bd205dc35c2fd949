// The files that the host's git obeys or runs because a config file or a hook names them.
//
// Every conditional include counts, since the guest can change the branch and the remotes that it depends on.
#pragma once

#include "engine/workspace/symlinks.h"

#include <optional>
#include <set>
#include <string>

namespace airlock {

/// All paths are absolute host paths, in which only the last component may be a symlink. They need not exist.
class GitReferences {
public:
    using Path = std::filesystem::path;

    explicit GitReferences(Path home, PathLocator locate = {}) : home(std::move(home)), locate(std::move(locate)) {}

    /// A user's or the system's config. Add these before the repository.
    void addConfig(const Path& file);
    /// Acts as if such a config had set `core.hooksPath` to `path`.
    void addHookDirectory(std::string path) { named.push_back({Program::Kind::HookDirectory, std::move(path)}); }
    /// The repository that `workTree`/.git is or points to.
    void addWorkTree(const Path& workTree);
    void addRepository(const Path& gitDirectory, const std::optional<Path>& workTree);

    /// The $GIT_DIR and $GIT_COMMON_DIR of the repository that was added last.
    Path gitDirectory;
    Path commonDirectory;

    /// Included files, and the symlinks that lead to any config.
    std::set<Path> settings;
    /// Hook directories other than the repository's own, programs, and the symlinks that lead to them.
    std::set<Path> programs;
    /// The repository's directories and its `core.worktree`. Their contents may change, but the paths must keep
    /// resolving to the same place.
    std::set<Path> routes;
    /// The directories that were searched for hooks.
    std::set<Path> hookDirectories;
    /// Hook directories and programs that git looks for in whichever work tree it runs in.
    std::set<std::string> inEachWorkTree;
    /// Whether any hook is installed.
    bool hasHooks = false;
    /// Names the first config that is malformed, too large or included in a cycle, and says what is wrong.
    std::string error;

private:
    struct Program {
        enum class Kind { HookDirectory, Command, Argument };
        Kind kind;
        std::string path;
    };

    Path local(const Path& path) const { return locate ? locate(path) : path; }
    Path follow(const Path& path, std::set<Path>& symlinks) const;
    Path expand(const std::string& typed, const Path& base) const;
    std::optional<std::string> read(const Path& file, bool isRequired);
    void readConfig(const Path& file, std::vector<Path> includers, bool isCertain);
    void addCommand(std::string command);
    void addProgram(const Program& program, const Path& base);
    void addHooksIn(const Path& directory);
    void fail(const Path& file, const std::string& reason);

    Path home;
    PathLocator locate;
    std::vector<Program> named;
    std::vector<std::string> workTreeSettings;
    std::set<Path> configsRead;
};

} // namespace airlock
