// Merges the built-in agents beneath a config, and selects the agent to run.
#pragma once

#include "engine/config/config.h"
#include "engine/config/presets.h"

namespace airlock {

/// The files in agents/, in the order of their names. Each defines [agents.NAME] and [tools.NAME].
std::span<const Preset> builtInAgents();

/// The files in services/. Each defines [oauth.NAME].
std::span<const Preset> builtInServices();

/// The built-in definitions of the agent `running`, and of the agents and tools that `written` mentions, so that a
/// config need give only the keys that it changes.
ConfigNode builtInAgentLayer(const ConfigNode& written, const std::string& running);

/// Lists are joined everywhere else. An agent's command line and state are replaced as a whole, so this drops them from
/// `lower` where `upper` sets them.
void dropReplacedAgentLists(ConfigNode& lower, const ConfigNode& upper);

/// Takes out what the presets that agents replace would add, whichever agent is `running`: each shares state between
/// projects, and demands a credential. Their rules stay. Middleware that the user has changed stays too, with its
/// variables.
void dropAgentPresets(ConfigNode& merged, const std::string& running, std::vector<std::string>& warnings);

/// What an entry of `acp_tools` is called among the tools.
inline std::string editorToolName(const std::string& package) {
    return "acp-" + package.substr(package.rfind('/') + 1);
}

/// Adds the agents' `acp_tools` to `config.tools`, after selectAgent().
void addEditorTools(Config& config, bool isForEditor);

/// Makes the agent of this name `config.agent`, and allows its hosts. An unknown one is a ConfigError.
void selectAgent(Config& config, const std::string& name, const ConfigNode& merged);

} // namespace airlock
