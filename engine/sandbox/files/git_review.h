// Finds what a guest can leave in a repository for the host's git, and no guard can block: a commit or an index entry
// that changes a protected file, a stopped rebase that runs commands, and a redirected remote.
//
// It runs the host's git, with hooks, the file system monitor and fetching switched off.
#pragma once

#include "engine/host/environment.h"
#include "engine/vm/machine.h"
#include "engine/workspace/path_pattern.h"

#include <future>
#include <map>
#include <set>

namespace airlock {

class GitReview {
public:
    /// Starts recording the state of the project's repository in the background.
    GitReview(Share project, std::vector<std::filesystem::path> sharedPaths, Environment environment);

    /// Call this before the guest runs anything.
    void awaitBaseline() { baseline.wait(); }
    /// Adds another git directory to check.
    void addRepository(const std::filesystem::path& gitDirectory);

    /// Call this after the guest's processes have ended.
    std::vector<std::string> warnings();

private:
    /// The ids of blobs, each with its path.
    using Entries = std::set<std::pair<std::string, std::string>>;

    struct State {
        std::set<std::string> indexVersions;
        /// The index entries of every worktree. A later state only has those of the indexes that have changed.
        Entries index;
        /// Object ids by ref name.
        std::map<std::string, std::string> refs;
        std::map<std::string, std::vector<std::string>> remotes;
    };

    /// Throws if git fails.
    std::string git(const std::filesystem::path& gitDirectory, std::vector<std::string> arguments,
                    bool takesPaths = false) const;
    State examine(const State* earlier) const;
    void examineWorktree(const std::filesystem::path& gitDirectory, const State* earlier, State& state) const;
    bool isProtected(const std::string& path) const;
    Entries changedByNewCommits(const State& before, const State& after) const;
    void reviewProject(std::vector<std::string>& warnings);
    bool leadsToOtherFiles(const std::string& url) const;

    Share project;
    std::vector<std::filesystem::path> sharedPaths;
    Environment environment;
    std::vector<PathPattern> guarded;
    std::vector<PathPattern> hostRun;
    std::vector<PathPattern> exceptions;
    std::vector<PathPattern> masks;
    std::set<std::filesystem::path> repositories;
    std::shared_future<State> baseline;
};

} // namespace airlock
