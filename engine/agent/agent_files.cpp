#include "engine/agent/agent_files.h"

#include "engine/base/text.h"
#include "engine/config/agent_template.h"

#include <algorithm>

namespace airlock {
namespace {

std::string noticeFor(const Config& config, const std::filesystem::path& project) {
    std::string text = "You are running in an airlock sandbox, which is a Linux VM. The project directory, " +
                       printable(project.native()) +
                       ", is shared with the user's machine, so the user sees your changes there at once.\n\n"
                       "All network traffic goes through a proxy on the user's machine, whose policy is " +
                       std::string(nameOf(config.network.policy)) +
                       ". A blocked request fails with HTTP 403 and the words \"airlock blocked\", or its connection "
                       "is refused. Do not retry it, and do not look for another way out. Tell the user which host "
                       "you need and why. ";
    text += config.managed.approvals ? "They can allow it by running `airlock approvals` and then `airlock approvals "
                                       "allow ID` on their machine, or in the airlock app. Then try again."
                                     : "Approvals are switched off on this machine, so they have to add a rule to "
                                       "the config.";
    text += "\n\nKeys and tokens in your environment are placeholders. Use them as usual: the proxy puts in the real "
            "values.";
    if (config.protect.enabled)
        text +=
            "\n\nGit works as usual, but a git setting that could run a program applies only in this sandbox. Files "
            "that the user's machine would run are read-only here: airlock's config, git hooks, and the project's "
            "settings for editors and agents, such as .vscode/tasks.json and .mcp.json. If one must change, tell the "
            "user.";
    if (!config.masks.empty())
        text += " Some files of the project are hidden from you on purpose, and cannot be created.";
    return text + "\n";
}

std::vector<std::string> afterPreparing(const AgentConfig& agent, std::vector<std::string> command) {
    if (!agent.prepare.empty())
        command.insert(command.begin(), {"/bin/sh", "-c", agent.prepare + "\nexec \"$@\"", "sh"});
    return command;
}

std::string mcpServersOf(const Config& config) {
    std::vector<std::string> entries;
    for (const auto& server : config.mcp) {
        // A server's name has only letters, digits, - and _.
        entries.push_back(expandTemplate(config.agent->mcpEntry, [&](const std::string& field) {
            return field == "url" ? "http://admin.airlock/mcp/" + server.name : server.name;
        }));
    }
    return config.agent->mcpEntry.empty() ? "" : join(entries, config.agent->mcpSeparator);
}

} // namespace

std::string AgentContext::expand(const std::string& text, bool isQuoted) const {
    const auto valueOf = [&](const std::string& field) -> std::string {
        if (field == "home") return guestHome;
        if (field == "project") return project;
        if (field == "notice") return noticeFor(config, project);
        // placeholder.NAME, or placeholder.NAME:LENGTH for its last characters
        const auto name = field.substr(field.find('.') + 1);
        const auto colon = name.find(':');
        const auto found = variables.find(name.substr(0, colon));
        const auto value = found == variables.end() ? "" : found->second;
        if (colon == name.npos) return value;
        return value.substr(value.size() - std::min<size_t>(value.size(), std::strtoul(&name[colon + 1], nullptr, 10)));
    };
    return expandTemplate(text, [&](const std::string& field) {
        if (field == "mcp_servers") return mcpServersOf(config);
        return isQuoted ? escapedForQuotes(valueOf(field)) : valueOf(field);
    });
}

std::map<std::string, std::string> AgentContext::environment() const {
    auto result = config.agent->env;
    for (auto& [name, value] : result) value = expand(value, false);
    return result;
}

std::map<std::string, std::string> AgentContext::files() const {
    auto result = config.agent->files;
    for (auto& [path, content] : result) content = expand(content, path.ends_with(".json") || path.ends_with(".toml"));
    return result;
}

std::vector<std::string> AgentContext::command(bool asks) const {
    const auto& agent = *config.agent;
    std::vector<std::string> words;
    if (!asks && !agent.unattendedEnv.empty()) {
        words.emplace_back("env");
        for (const auto& [name, value] : agent.unattendedEnv) words.push_back(name + "=" + expand(value, false));
    }
    for (const auto& part : {afterPreparing(agent, agent.command), asks ? agent.ask : agent.unattended})
        words.insert(words.end(), part.begin(), part.end());
    return words;
}

std::vector<std::string> AgentContext::acpCommand() const {
    const auto& agent = *config.agent;
    return agent.acpCommand.empty() ? agent.acpCommand : afterPreparing(agent, agent.acpCommand);
}

} // namespace airlock
