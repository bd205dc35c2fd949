// What a running sandbox says about itself.
#pragma once

#include "engine/policy/policy.h"

namespace airlock {

/// How the sandbox's agent is started.
struct AgentLaunch {
    /// Empty if the sandbox has no agent.
    std::string name;
    std::vector<std::string> unattendedCommand;
    /// With this one, the agent keeps its own permission prompts.
    std::vector<std::string> askingCommand;
    /// Empty if the agent has no ACP command, or the sandbox lacks the tools for it.
    std::vector<std::string> acpCommand;

    std::vector<std::string> commandLine(bool asks, const std::vector<std::string>& arguments,
                                         bool isForEditor = false) const {
        auto words = isForEditor ? acpCommand : asks ? askingCommand : unattendedCommand;
        words.insert(words.end(), arguments.begin(), arguments.end());
        return words;
    }
};

struct SandboxInfo {
    std::string image;
    bool accelerated = false;
    /// What runs if no command is given, and where.
    std::vector<std::string> command;
    std::string directory;
    bool learning = false;
    /// Who manages this machine's policy, if anyone, and the loosest mode that they allow.
    std::string lockedBy;
    PolicyMode loosestMode = PolicyMode::AllowAlways;
    AgentLaunch agent;
    /// The guest user's home directory.
    std::string home;
};

} // namespace airlock
