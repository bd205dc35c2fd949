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

    /// All variables as NAME=value, for a child process.
    std::vector<std::string> assignments() const;

    /// True if the variable is set to anything but "", "0", "false" or "no".
    bool isOn(std::string_view name) const;

    /// $HOME, else the user's entry in the password database.
    std::filesystem::path home() const;

    /// $XDG_CACHE_HOME/airlock, else ~/.cache/airlock.
    std::filesystem::path cacheDirectory() const;
};

} // namespace airlock
