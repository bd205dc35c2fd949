// An entry of [agents]: all that `airlock run` needs to start one coding agent. docs/reference/agents.md describes
// each key.
#pragma once

#include "engine/policy/policy.h"

#include <map>

namespace airlock {

/// On the hosts that match `host`, a secret goes only into requests whose path starts with `prefix`.
struct SecretPath {
    Pattern host;
    std::string prefix;
};

/// Where a secret may be sent, and what the guest sees of it.
struct SecretScope {
    std::vector<Pattern> hosts;
    std::vector<SecretPath> paths;
    /// The placeholder starts with the longest of these that the real value starts with.
    std::vector<std::string> keepPrefixes;
};

/// Templates (see agent_template.h), by a path or a variable's name.
using AgentTemplates = std::map<std::string, std::string>;

struct AgentCredential {
    /// The guest's variable.
    std::string env;
    std::string title;
    /// The names under which the host looks for it, in order. The first is `env`.
    std::vector<std::string> hostNames;
    SecretScope scope;
    /// As the agent's `merge`, but only when this credential is present.
    AgentTemplates merge;
};

struct AgentConfig {
    std::string name;
    std::string title;
    Origin origin;

    std::vector<std::string> command;
    /// The arguments that follow it without --ask, and with it.
    std::vector<std::string> unattended;
    std::vector<std::string> ask;
    AgentTemplates unattendedEnv;
    /// A shell script that runs in the guest before each start of the agent.
    std::string prepare;
    /// For a project that has no config. Empty if any image will do.
    std::string image;

    std::vector<Pattern> allow;
    std::vector<AgentCredential> credentials;
    /// For the agent's own login, so they are allowed only when there is no credential.
    std::vector<Pattern> loginAllow;
    std::string loginHint;
    /// The entry of [oauth] through which it signs in, if it has no credential.
    std::string loginService;

    /// Directories below "~/" that persist for each project. None is inside another.
    std::vector<std::string> state;
    /// The user's own instructions, skills and commands, below "~/".
    std::vector<std::string> personal;

    AgentTemplates env;
    /// Generated for each run, by their absolute paths in the guest.
    AgentTemplates files;
    /// JSON objects to merge into files of the `state` directories.
    AgentTemplates merge;
    /// The same, but what a file already has stays.
    AgentTemplates defaults;
    std::string mcpEntry;
    std::string mcpSeparator;
    /// `always`: every start sets it up, so that it can be started from a shell.
    bool isAlwaysSetUp = false;

    /// The command that speaks the Agent Client Protocol, and the npm packages that only it needs.
    std::vector<std::string> acpCommand;
    std::vector<std::string> acpTools;
    /// `acp_always`: every start fetches the ACP packages.
    bool isAcpAlwaysSetUp = false;

    std::string ruleName() const { return "agent-" + name; }
    /// A credential's hosts are allowed when it is present.
    std::string ruleName(const AgentCredential& credential) const { return ruleName() + "-" + credential.env; }
    std::string loginRuleName() const { return ruleName() + "-login"; }
};

} // namespace airlock
