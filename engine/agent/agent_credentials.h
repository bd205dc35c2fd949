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
    /// With their real values.
    std::vector<SecretConfig> secrets;
    /// The rules for the credentials that are absent and, if there is any credential, for the agent's own login.
    std::vector<std::string> needlessRules;

    /// Applies both to a config that was loaded for the agent. A secret that it has for the same variable stays.
    void applyTo(NetworkConfig& network) const;
};

struct CredentialSources {
    const Environment& environment;
    Vault& vault;
    const ProjectRecord& record;
    Prompter& prompter;
    EventSink& events;
};

/// Takes all that the environment has. Only if it has none, all that the vault has. Then it tries the config's secrets,
/// and last it asks, which with no terminal is an Error. A variable that `config` already sets counts as a credential,
/// and stays as it is.
AgentCredentials findAgentCredentials(const Config& config, CredentialSources sources);

} // namespace airlock
