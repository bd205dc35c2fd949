#include "engine/setup/agent_choices.h"

#include "engine/config/agent_layers.h"
#include "engine/config/edit/splices.h"

#include <algorithm>

namespace airlock {

std::vector<AgentChoice> agentChoices(const Config& config) {
    std::vector<AgentChoice> choices;
    for (const auto& agent : config.agents) choices.push_back({agent.name, agent.title, agent.image});
    for (const Preset& builtIn : builtInAgents()) {
        const std::string name(builtIn.name);
        if (std::ranges::contains(choices, name, &AgentChoice::name)) continue;
        const auto tree = builtInAgentLayer({}, name);
        const auto textOf = [&](const char* key) {
            const ConfigNode* node = findNode(tree, KeyPath{"agents", name, key});
            return node ? node->text : "";
        };
        choices.push_back({name, textOf("title"), textOf("image")});
    }
    std::ranges::sort(choices, {}, &AgentChoice::name);
    return choices;
}

std::string agentUsedIn(const std::filesystem::path& project) {
    constexpr std::pair<const char*, const char*> signs[] = {
        {"CLAUDE.md", "claude"}, {".claude", "claude"},         {".codex", "codex"},
        {"GEMINI.md", "gemini"}, {"opencode.json", "opencode"}, {".github/copilot-instructions.md", "copilot"},
        {"AGENTS.md", "codex"}};
    for (const auto& [file, agent] : signs) {
        std::error_code ignored;
        if (exists(project / file, ignored)) return agent;
    }
    return "";
}

} // namespace airlock
