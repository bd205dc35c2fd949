// Finds the keys that an agent needs, or asks for one. The guest gets only their placeholders.
#pragma once

#include "engine/config/config.h"

namespace airlock {

class EventSink;
class ProjectRecord;
class Prompter;
class Vault;
struct Environment;

struct AgentCredentials {
    /// These contain the real values.
    std::vector<SecretConfig> secrets;
    /// The rules to remove: those of absent credentials and, if there is any credential, that of the agent's own login.
    std::vector<std::string> needlessRules;

    /// Applies both lists to a config that was loaded for the agent. An existing secret for the same variable takes
    /// priority.
    void applyTo(NetworkConfig& network) const;
};

struct CredentialSources {
    const Environment& environment;
    Vault& vault;
    const ProjectRecord& record;
    Prompter& prompter;
    EventSink& events;
};

/// Uses the first source that has any credential: the environment, the vault, then the config's secrets. If none has,
/// prompts the user, or throws Error when there is no terminal. A variable that `config` already sets counts as a
/// credential, and is left unchanged.
AgentCredentials findAgentCredentials(const Config& config, CredentialSources sources);

} // namespace airlock
