// Where the files that come with airlock are: the kernel, the built-in image and the helpers.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace airlock {

struct Environment;

/// Looks in the directories of a PATH, but never in a relative one.
std::optional<std::filesystem::path> findProgram(std::string_view name, std::string_view searchPath);

/// Finds a program named in a config. With a slash it is a path relative to `base`; otherwise it is looked up on PATH.
std::filesystem::path findConfiguredProgram(const std::string& typed, const std::filesystem::path& base,
                                            const Environment& environment);

struct Installation {
    /// The directory that contains bin/, libexec/ and share/.
    std::filesystem::path prefix;
    /// Directories with helpers that airlock does not bundle, separated by colons.
    std::string searchPath;

    static Installation ofThisProgram(const Environment& environment);

    std::filesystem::path dataDirectory() const { return prefix / "share/airlock"; }
    std::filesystem::path helperDirectory() const { return prefix / "libexec/airlock"; }

    /// airlock's own copy of a helper, else the system's.
    std::optional<std::filesystem::path> findHelper(std::string_view name) const;
    /// As findHelper(), but a missing one is an Error that says what to install.
    std::filesystem::path helper(std::string_view name) const;
};

} // namespace airlock
