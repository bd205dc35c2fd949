// Fills in an agent's templates for one run: its variables, its generated files and its command line.
#pragma once

#include "engine/config/config.h"

namespace airlock {

/// The values for the templates' fields.
struct AgentContext {
    /// `config.agent` must be set.
    const Config& config;
    std::filesystem::path project;
    std::filesystem::path guestHome;
    /// The guest's variables, with the placeholders.
    std::map<std::string, std::string> variables;

    /// With `isQuoted`, values are escaped for a string in JSON or TOML.
    std::string expand(const std::string& text, bool isQuoted) const;

    std::map<std::string, std::string> environment() const;
    /// By their paths in the guest.
    std::map<std::string, std::string> files() const;
    /// The user's arguments go after it. With `asks`, the agent keeps its own permission prompts.
    std::vector<std::string> command(bool asks) const;
    /// Empty if the agent has no ACP command.
    std::vector<std::string> acpCommand() const;
};

} // namespace airlock
