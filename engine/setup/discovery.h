// Finds the project that a command typed in some directory is about.
#pragma once

#include <filesystem>
#include <optional>

namespace airlock {

struct ProjectLocation {
    std::filesystem::path project;
    /// An outer project that contains `project` but is separate from it, because it has a config, a repository or a
    /// sandbox of its own. That project's guest can write all three, so none of them is proof.
    std::optional<std::filesystem::path> enclosing;
};

/// `directory` if it has a config. Otherwise the nearest directory above that has one, as git finds its repository.
/// The search never picks the home directory or another user's directory.
ProjectLocation locateProject(const std::filesystem::path& directory, const std::filesystem::path& home);

/// The same, but with no config anywhere it is the top of the git work tree, without which git would not work.
ProjectLocation locateProjectOrWorkTree(const std::filesystem::path& directory, const std::filesystem::path& home);

/// Whether the project has a config file, or `airlock run` has generated one for it.
bool isConfigured(const std::filesystem::path& project, const std::filesystem::path& home);

} // namespace airlock
