#include "engine/agent/agent_credentials.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/substitution.h"
#include "engine/events/events.h"
#include "engine/host/environment.h"
#include "engine/state/project_record.h"
#include "engine/vault/vault.h"

#include <algorithm>

namespace airlock {
namespace {

bool isSetByConfig(const AgentCredential& credential, const Config& config) {
    const auto variable = config.env.find(credential.env);
    return (variable != config.env.end() && !variable->second.value.empty()) ||
           std::ranges::any_of(config.network.secrets, [&](const SecretConfig& secret) {
               return secret.env == credential.env && !secret.value.value.empty();
           });
}

SecretConfig secretFor(const AgentConfig& agent, const AgentCredential& credential, const std::string& name,
                       const std::string& value) {
    return {agent.ruleName(), credential.env, {value, name, agent.origin}, credential.scope};
}

std::vector<SecretConfig> lookUpCredentials(const Config& config, const VariableLookup& lookup) {
    std::vector<SecretConfig> secrets;
    for (const auto& credential : config.agent->credentials) {
        if (isSetByConfig(credential, config)) continue;
        for (const auto& name : credential.hostNames) {
            // A key that was read from a file or pasted often ends in a line break or a space.
            const auto value = trimmed(lookup(name).value_or(""));
            if (value.empty()) continue;
            secrets.push_back(secretFor(*config.agent, credential, name, value));
            break;
        }
    }
    return secrets;
}

[[noreturn]] void refuseMissingCredential(const AgentConfig& agent) {
    std::vector<std::string> names;
    for (const auto& credential : agent.credentials)
        names.insert(names.end(), credential.hostNames.begin(), credential.hostNames.end());
    throw Error(agent.title + " needs a key, and there is no terminal to ask for one. Export " +
                (names.size() > 1 ? "one of " : "") + join(names) + ", or save it with `airlock secrets add " +
                names.front() + "`.");
}

/// If the key cannot be saved it is still used for this run, so the user does not have to paste it again.
void saveCredential(const CredentialAnswer& answer, CredentialSources sources) {
    auto outcome = NoticeEvent{.text = "Saved " + answer.variable + " in the vault, for all your projects."};
    try {
        sources.vault.offerAlternativeToKeyring();
        sources.vault.setSecret(answer.variable, answer.value);
        if (sources.vault.storage() == VaultStorage::File) outcome.text += std::string(" ") + plainVaultWarning;
    } catch (const Cancelled&) {
        throw;
    } catch (const Error& error) {
        outcome = {NoticeEvent::Level::Warning, std::string("The key is used for this run only: ") + error.what()};
    }
    sources.events.publish(outcome);
}

std::vector<SecretConfig> askForCredential(const AgentConfig& agent, CredentialSources sources) {
    CredentialRequest request{agent.title};
    for (const auto& credential : agent.credentials) request.kinds.push_back({credential.env, credential.title});
    const auto answer = sources.prompter.askCredential(request);
    if (!answer) refuseMissingCredential(agent);
    if (answer->variable.empty()) {
        sources.record.useOwnLogin(agent.name);
        sources.events.publish(NoticeEvent{
            .text = trimmed(
                agent.loginHint + (agent.loginService.empty() ? " Its tokens are then in the sandbox." : "") +
                " To use a key later, save it with `airlock secrets add " + agent.credentials.front().env + "`.")});
        return {};
    }
    saveCredential(*answer, sources);
    const auto kind = std::ranges::find(agent.credentials, answer->variable, &AgentCredential::env);
    return {secretFor(agent, *kind, answer->variable, answer->value)};
}

bool isSignedIn(const Config& config, Vault& vault) {
    const auto& service = config.agent->loginService;
    return std::ranges::contains(config.services, service, &ServiceConfig::name) && vault.mayHaveEntries() &&
           !vault.signIns()[service]["access_token"].empty();
}

std::vector<SecretConfig> findSecrets(const Config& config, CredentialSources sources) {
    const auto& agent = *config.agent;
    auto secrets = lookUpCredentials(config, [&](const std::string& name) { return sources.environment.get(name); });
    if (!secrets.empty() || agent.credentials.empty() ||
        std::ranges::any_of(agent.credentials, [&](const auto& kind) { return isSetByConfig(kind, config); }))
        return secrets;
    if (sources.vault.mayHaveEntries())
        secrets = lookUpCredentials(config, [&](const std::string& name) { return sources.vault.secret(name); });
    if (!secrets.empty()) return secrets;
    // Use the config's secrets too. Otherwise the agent would find a placeholder under an alias, and send it to hosts
    // outside that secret's scope.
    secrets = lookUpCredentials(config, [&](const std::string& name) {
        const auto secret = std::ranges::find(config.network.secrets, name, &SecretConfig::env);
        return secret == config.network.secrets.end() ? "" : secret->value.value;
    });
    const bool needsNone =
        !secrets.empty() || sources.record.usesOwnLogin(agent.name) || isSignedIn(config, sources.vault);
    return needsNone ? secrets : askForCredential(agent, sources);
}

/// With its sign-in service off, the agent logs in directly. A device-code login opens no page, so no other prompt
/// tells the user where the tokens go.
void warnOfDirectLogin(const Config& config, EventSink& events) {
    const auto& agent = *config.agent;
    if (agent.loginService.empty() || !config.managed.signIn ||
        std::ranges::contains(config.services, agent.loginService, &ServiceConfig::name))
        return;
    events.publish(NoticeEvent{NoticeEvent::Level::Warning,
                               "network.services." + agent.loginService + " is off. If you sign in to " + agent.title +
                                   ", the sandbox gets the real tokens. Turn it on to keep them in your vault."});
}

} // namespace

void AgentCredentials::applyTo(NetworkConfig& network) const {
    for (const auto& secret : secrets) {
        std::erase_if(network.secrets,
                      [&](const SecretConfig& other) { return other.env == secret.env && other.value.value.empty(); });
        if (!std::ranges::contains(network.secrets, secret.env, &SecretConfig::env)) network.secrets.push_back(secret);
    }
    // The agent's rules come last, so a rule of the user's that has the same name stays.
    for (const auto& name : needlessRules) {
        const auto rule = std::ranges::find(network.rules.rbegin(), network.rules.rend(), name, &Rule::name);
        if (rule != network.rules.rend()) network.rules.erase(std::next(rule).base());
    }
}

AgentCredentials findAgentCredentials(const Config& config, CredentialSources sources) {
    const auto& agent = *config.agent;
    AgentCredentials found{findSecrets(config, sources)};
    for (const auto& credential : agent.credentials) {
        if (!isSetByConfig(credential, config) &&
            !std::ranges::contains(found.secrets, credential.env, &SecretConfig::env))
            found.needlessRules.push_back(agent.ruleName(credential));
    }
    const bool hasCredential = found.needlessRules.size() < agent.credentials.size();
    if (hasCredential && !agent.loginAllow.empty()) found.needlessRules.push_back(agent.loginRuleName());
    if (!hasCredential) warnOfDirectLogin(config, sources.events);
    return found;
}

} // namespace airlock
