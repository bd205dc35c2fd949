// The command line as plain data, from which the completions and the manual page are written.
#pragma once

#include <string>
#include <vector>

namespace airlock {

struct OptionSpec {
    /// With their dashes; none for a positional argument.
    std::vector<std::string> names;
    /// Such as "FILE"; empty for a flag.
    std::string value;
    std::vector<std::string> choices;
    std::string description;
};

struct CommandSpec {
    /// The command's name, then its aliases.
    std::vector<std::string> names;
    std::string description;
    std::vector<OptionSpec> options;
    std::vector<CommandSpec> commands;
};

/// `shell` is "bash", "zsh" or "fish".
std::string completionsFor(const std::string& shell, const CommandSpec& airlock);
std::string manualPage(const CommandSpec& airlock);

} // namespace airlock
