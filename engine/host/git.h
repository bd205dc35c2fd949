// The little that airlock needs to know about a project's git repository. Nothing here runs a hook or a filter.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

struct Environment;

/// Where a file such as `.git` or `commondir` points, after `prefix`.
std::optional<std::filesystem::path> gitPointerIn(const std::filesystem::path& file, std::string_view prefix);

/// If `workTree` is a linked worktree or a submodule, its repository outside that directory.
std::optional<std::filesystem::path> outerRepositoryOf(const std::filesystem::path& workTree);

/// The nearest directory at or above `directory` that has a `.git`.
std::optional<std::filesystem::path> findWorkTree(const std::filesystem::path& directory);

struct GitSetting {
    std::string key;
    std::string value;
};

/// The settings whose keys match a regular expression, as the host's git sees them in `directory`. A later one
/// overrides an earlier one. There are none if git is missing or fails.
std::vector<GitSetting> readGitSettings(const std::string& keyPattern, const std::filesystem::path& directory,
                                        const Environment& environment);

/// Whether git's index has a file at or below `name` in `directory`. Nullopt if git fails inside a repository.
std::optional<bool> isTrackedByGit(const std::string& name, const std::filesystem::path& directory,
                                   Environment environment);

/// Makes git ignore a name, through a .gitignore in `directory` that can be committed.
void addToGitignore(const std::filesystem::path& directory, const std::string& pattern);

/// Makes git ignore a name in this clone only, which changes no file that git shows. Outside a repository it does
/// nothing.
void addToGitExcludes(const std::filesystem::path& directory, const std::string& pattern);

} // namespace airlock
