#include "engine/config/agent_layers.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/edit/splices.h"
#include "engine/config/field.h"
#include "engine/config/spelling.h"
#include "engine/config/syntax.h"

#include <algorithm>
#include <set>

namespace airlock {
namespace {

ConfigNode parseBuiltIn(const Preset& preset, const std::string& kind) {
    NodeMaker maker(kind + " " + std::string(preset.name));
    return parseToml(preset.toml, maker);
}

ConfigNode* findMutable(ConfigNode& root, const KeyPath& key) {
    return const_cast<ConfigNode*>(findNode(root, key));
}

/// The entries of `table` in the merged config that the preset defines, and whether a file has changed each.
std::map<std::string, bool> entriesOfPreset(const ConfigNode& preset, const ConfigNode& merged, KeyPath table) {
    std::map<std::string, bool> entries;
    const ConfigNode* defined = findNode(preset, table);
    if (!defined) return entries;
    table.emplace_back();
    for (const auto& [name, entry] : defined->members) {
        table.back() = name;
        if (const ConfigNode* node = findNode(merged, table))
            entries[name] = node->origin().source != entry.origin().source;
    }
    return entries;
}

void dropPreset(ConfigNode& merged, const Preset& replaced, std::vector<std::string>& warnings) {
    const auto preset = parseBuiltIn(replaced, "preset");

    for (const auto& [mount, isChanged] : entriesOfPreset(preset, merged, {"mounts"})) {
        const auto dropped = findMutable(merged, {"mounts"})->members.extract(mount);
        if (!isChanged || !findNode(dropped.mapped(), KeyPath{"source"})) continue;
        if (const auto origin = dropped.mapped().members.at("source").origin(); !isPreset(origin)) {
            warnings.push_back(describeProblem(origin, joinKey("mounts", mount),
                                               "not used by `airlock run`, which keeps the agent's state per project"));
        }
    }
    const auto scripts = entriesOfPreset(preset, merged, {"network", "middleware"});
    const auto isInUse = [&](const auto& script) {
        std::vector<std::string> unused;
        return script.second && Field(merged, unused)["network"]["middleware"][script.first]["enabled"].boolean(true);
    };
    if (std::ranges::any_of(scripts, isInUse)) return;
    for (const KeyPath& table : {KeyPath{"network", "middleware"}, KeyPath{"env"}}) {
        for (const auto& [entry, isChanged] : entriesOfPreset(preset, merged, table)) {
            if (!isChanged) findMutable(merged, table)->members.erase(entry);
        }
    }
}

} // namespace

ConfigNode builtInAgentLayer(const ConfigNode& written, const std::string& running) {
    ConfigNode layer;
    for (const Preset& agent : builtInAgents()) {
        const auto isWanted = [&](const std::string& table) {
            return agent.name == running || findNode(written, KeyPath{table, std::string(agent.name)});
        };
        if (!isWanted("agents") && !isWanted("tools")) continue;
        auto tree = parseBuiltIn(agent, "built-in agent");
        std::erase_if(tree.members, [&](const auto& member) { return !isWanted(member.first); });
        mergeInto(layer, std::move(tree));
    }
    return layer;
}

void dropReplacedAgentLists(ConfigNode& lower, const ConfigNode& upper) {
    const ConfigNode* above = findNode(upper, KeyPath{"agents"});
    if (!above) return;
    for (const auto& [name, agent] : above->members) {
        ConfigNode* below = findMutable(lower, {"agents", name});
        for (const char* key : {"command", "unattended", "ask", "state", "acp", "acp_tools"}) {
            const auto set = agent.members.find(key);
            if (below && set != agent.members.end() && set->second.kind != ConfigNode::Kind::Null)
                below->members.erase(key);
        }
    }
}

void dropAgentPresets(ConfigNode& merged, const std::string& running, std::vector<std::string>& warnings) {
    const ConfigNode* named = findNode(merged, KeyPath{"presets"});
    if (!named || named->items.empty()) return;
    std::set<std::string> replaced;
    const auto note = [&](const ConfigNode& tree, std::string_view agent) {
        const ConfigNode* name = findNode(tree, KeyPath{"agents", std::string(agent), "replaces"});
        if (name && std::ranges::contains(named->items, name->text, &ConfigNode::text)) replaced.insert(name->text);
    };
    note(merged, running);
    for (const Preset& agent : builtInAgents()) note(parseBuiltIn(agent, "built-in agent"), agent.name);
    for (const Preset& preset : builtInPresets()) {
        if (replaced.contains(std::string(preset.name))) dropPreset(merged, preset, warnings);
    }
}

void addEditorTools(Config& config, bool isForEditor) {
    if (isForEditor && !config.managed.editors)
        throw ConfigError(config.managed.refusal("editors may not connect to a sandbox"));
    if (isForEditor && config.agent && config.agent->acpCommand.empty()) {
        throw ConfigError(config.agent->title + " has no command for the Agent Client Protocol. Set " +
                          joinKey("agents", config.agent->name) + ".acp.");
    }
    for (const auto& agent : config.agents) {
        const bool isRunning = config.agent && config.agent->name == agent.name;
        const bool isNeeded = agent.isAcpAlwaysSetUp || (isRunning && isForEditor);
        // Otherwise they are there in case an editor joins, since a tool cannot be added to a running sandbox.
        if (!isNeeded && !(isRunning && config.managed.tools && config.managed.editors)) continue;
        for (const auto& package : agent.acpTools) {
            const auto known = std::ranges::find(config.tools, editorToolName(package), &ToolConfig::name);
            auto& tool = known != config.tools.end()
                             ? *known
                             : config.tools.emplace_back(editorToolName(package), package, "latest", true, true);
            tool.isOptional = tool.isOptional && !isNeeded;
        }
    }
}

void selectAgent(Config& config, const std::string& name, const ConfigNode& merged) {
    const auto agent = std::ranges::find(config.agents, name, &AgentConfig::name);
    if (agent == config.agents.end()) {
        if (const ConfigNode* disabled = findNode(merged, KeyPath{"agents", name, "enabled"}))
            throwConfigError(disabled->origin(), joinKey("agents", name), "this agent is switched off");
        std::set<std::string> known;
        for (const Preset& builtIn : builtInAgents()) known.emplace(builtIn.name);
        for (const AgentConfig& defined : config.agents) known.insert(defined.name);
        const auto meant = closestWord(name, std::vector<std::string_view>(known.begin(), known.end()));
        throw ConfigError("unknown agent " + printable(inQuotes(name)) +
                          (meant ? "; did you mean " + inQuotes(*meant) + "?" : ".") + " The known agents are " +
                          join({known.begin(), known.end()}) + ". You can define another under [agents.NAME].");
    }
    config.agent = *agent;
    const auto allow = [&](const std::string& rule, const std::vector<Pattern>& hosts) {
        if (hosts.empty()) return;
        config.network.rules.push_back({.name = rule,
                                        .allow = hosts,
                                        .origin = agent->origin,
                                        .allowOrigins = std::vector(hosts.size(), agent->origin)});
    };
    allow(agent->ruleName(), agent->allow);
    // At start, any of these rules that is not needed is removed.
    if (config.managed.signIn) allow(agent->loginRuleName(), agent->loginAllow);
    for (const auto& credential : agent->credentials) allow(agent->ruleName(credential), credential.scope.hosts);
}

} // namespace airlock
