// The packs that a project's files suggest.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace airlock {

struct ProposedPack {
    std::string name;
    /// Boolean arguments are "true" or "false".
    std::map<std::string, std::string> arguments;

    /// Its line in [packs].
    std::string toml() const;
    /// Whether the pack exists, and accepts these arguments.
    bool isValid() const;
};

/// The names and labels of the built-in packs that install tools, for the user to choose from.
std::map<std::string, std::string> toolPacks();

/// The packs that the project needs and `image` lacks. Adds the files that suggest them to `evidence`.
std::vector<ProposedPack> packsSuggestedIn(const std::filesystem::path& project, const std::string& image,
                                           std::vector<std::string>& evidence);

} // namespace airlock
