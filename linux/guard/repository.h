// The rules that one repository adds, for the files that its config and hooks refer to.
#pragma once

#include "linux/guard/guard_options.h"

#include <map>
#include <set>

namespace airlock::guard {

struct Repository {
    /// A directory that has a .git, or a git directory.
    std::string directory;
    bool isWorkTree = false;
    /// The host's paths.
    std::filesystem::path gitDirectory;
    std::filesystem::path commonDirectory;

    std::vector<PathRule> rules;
    /// The host's paths. See GitReferences::routes.
    std::set<std::filesystem::path> routes;
    /// The settings and programs that it names outside the share.
    std::set<std::filesystem::path> outside;

    /// Examines the repository as it would be after `move`. `pointer`, if given, is the assumed target of the
    /// directory's .git.
    static Repository examine(const ShareTree& tree, const GuardOptions& options, const std::string& directory,
                              bool isWorkTree, const Move& move = {},
                              const std::optional<std::filesystem::path>& pointer = {});

    /// Whether every file that examine() read is unchanged.
    bool isCurrent() const;

private:
    struct Input {
        std::string version;
        bool isListed = false;
    };
    std::map<std::string, Input> inputs;
};

} // namespace airlock::guard
