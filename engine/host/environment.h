// The host's environment variables, read once in main() and handed down.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

struct Environment {
    std::map<std::string, std::string, std::less<>> variables;

    static Environment ofThisProcess();

    std::optional<std::string> get(std::string_view name) const;

    /// NAME=value, for a program that is to see them all.
    std::vector<std::string> assignments() const;

    /// True if the variable is set to anything but "", "0", "false" or "no".
    bool isOn(std::string_view name) const;

    /// $HOME, else the user's entry in the password database.
    std::filesystem::path home() const;

    /// $XDG_CACHE_HOME/airlock, else ~/.cache/airlock.
    std::filesystem::path cacheDirectory() const;
};

/// Replaces a leading "~" by `home`, and starts a relative path at `base`. The result is normalised.
std::filesystem::path expandPath(std::string_view path, const std::filesystem::path& home,
                                 const std::filesystem::path& base);

/// Whether `path` is `folder` or lies below it, by their names alone.
bool isWithin(const std::filesystem::path& path, const std::filesystem::path& folder);

} // namespace airlock
