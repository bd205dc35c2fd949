// The agents that a front end can offer for a project.
#pragma once

#include "engine/config/config.h"

namespace airlock {

struct AgentChoice {
    std::string name;
    std::string title;
    /// For a project that has no config. Empty if any image will do.
    std::string image;
};

/// The built-in ones, and those that `config` defines, in the order of their names.
std::vector<AgentChoice> agentChoices(const Config& config);

/// The agent whose files the project has. Empty if it has none.
std::string agentUsedIn(const std::filesystem::path& project);

} // namespace airlock
