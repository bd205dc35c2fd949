#include "engine/sandbox/plan/host_values.h"

#include "engine/events/events.h"
#include "engine/filters/filters.h"
#include "engine/sandbox/plan/credentials.h"
#include "engine/sandbox/plan/secret_command.h"
#include "engine/state/project_record.h"
#include "engine/trust/trust.h"

#include <algorithm>

namespace airlock {
namespace {

/// An empty use stands for the permissions that every start has.
std::vector<HostPermission> permissionsForUses(std::vector<HostPermission> permissions,
                                               const std::vector<std::string>& uses) {
    std::erase_if(permissions,
                  [&](const HostPermission& permission) { return !std::ranges::contains(uses, permission.onlyFor); });
    return permissions;
}

/// Without its service, such a rule would let the guest receive real tokens from the service's hosts.
void dropRulesOfOtherServices(NetworkConfig& network, const std::vector<ServiceConfig>& inUse) {
    std::erase_if(network.rules, [&](const Rule& rule) {
        return rule.isForService && !std::ranges::contains(inUse, rule.name, &ServiceConfig::ruleName);
    });
}

bool needsItsCommand(const SecretConfig& secret) {
    return secret.value.value.empty() && !secret.command.empty();
}

class HostValues {
public:
    HostValues(SandboxPlan& plan, const Settings& settings, Vault& vault, Services services)
        : plan(plan), config(plan.config), settings(settings), vault(vault), services(services),
          trust(plan.options.sources.home, plan.layout.project),
          permissions(permissionsOf(config, plan.options.sources)) {}

    void obtain() {
        std::vector<std::string> uses{""};
        if (config.agent) uses.push_back(useOfAgent(config.agent->name));
        if (config.agent && settings.sharesPersonalFiles) uses.push_back(useOfPersonalFiles(config.agent->name));
        requireTrustFor(uses);

        plan.filters = std::make_shared<Filters>();
        substituteVariables(config, plan.filters->watch([this](const std::string& name) { return lookUp(name); }));
        for (auto& secret : config.network.secrets) {
            if (needsItsCommand(secret)) runCommandOf(secret);
        }
        if (config.agent) {
            const ProjectRecord record(plan.options.sources.home, plan.layout.project);
            plan.credentials =
                findAgentCredentials(config, {services.environment, vault, record, services.prompter, services.events});
            plan.credentials.applyTo(config.network);
        }
        dropNeedlessServices();
        if ((config.clipboard.copy || config.clipboard.paste) && !obtainTrustTo("use the clipboard", useOfClipboard))
            config.clipboard = {};
        plan.filters->configure(config.network);
    }

private:
    void requireTrustFor(const std::vector<std::string>& uses) {
        const auto needed = permissionsForUses(permissions, uses);
        trust.obtain(needed, settings.requiresTrust, services.prompter, services.events);
        plan.permissions.insert(plan.permissions.end(), needed.begin(), needed.end());
    }

    std::optional<std::string> lookUp(const std::string& name) {
        auto value = environmentThenVault(services.environment, vault)(name);
        if (!value) return value;
        if (!plan.variables.contains(name)) requireTrustFor({useOfVariable(name)});
        return plan.variables[name] = *value;
    }

    bool hasKeyFor(const std::string& name) const {
        const auto isSet = [&](const AgentCredential& credential) {
            const auto holdsIt = [&](const SecretConfig& secret) {
                return secret.env == credential.env && !secret.value.value.empty();
            };
            return std::ranges::any_of(config.network.secrets, holdsIt) ||
                   (config.env.contains(credential.env) && !config.env.at(credential.env).value.empty());
        };
        return std::ranges::any_of(std::ranges::find(config.agents, name, &AgentConfig::name)->credentials, isSet);
    }

    /// For optional features: missing trust gives a warning, and does not stop the start.
    bool obtainTrustTo(const std::string& purpose, const std::string& use) {
        try {
            requireTrustFor({use});
            return true;
        } catch (const Cancelled&) {
            throw;
        } catch (const Error&) {
            services.events.publish(
                NoticeEvent{NoticeEvent::Level::Warning,
                            "The sandbox cannot " + purpose + " until you run `airlock trust grant` in the project."});
            return false;
        }
    }

    void dropNeedlessServices() {
        std::erase_if(config.services, [this](const ServiceConfig& service) {
            return !service.agent.empty() &&
                   (hasKeyFor(service.agent) ||
                    !obtainTrustTo("sign in to " + service.title, useOfLoginService(service.name)));
        });
        dropRulesOfOtherServices(config.network, config.services);
    }

    void runCommandOf(SecretConfig& secret) {
        try {
            requireTrustFor({useOfSecretCommand(secret.name)});
            secret.value.value = runSecretCommand(secret, plan.layout.project, services.environment, plan.options.stop);
            plan.commandOutputs[secret.command] = secret.value.value;
        } catch (const Cancelled&) {
            throw;
        } catch (const Error& error) {
            if (!secret.optional) throw;
            services.events.publish(NoticeEvent{.text = "The sandbox gets no " + secret.env + ": " + error.what()});
        }
    }

    SandboxPlan& plan;
    Config& config;
    const Settings& settings;
    Vault& vault;
    Services services;
    const Trust trust;
    const std::vector<HostPermission> permissions;
};

} // namespace

void obtainHostValues(SandboxPlan& plan, const Settings& settings, Vault& vault, Services services) {
    HostValues(plan, settings, vault, services).obtain();
}

std::map<std::string, std::string> reuseHostValues(Config& config, const SandboxPlan& plan,
                                                   const std::map<std::string, std::string>& variables,
                                                   const Environment& environment, std::vector<std::string>& missing) {
    const auto& sources = plan.options.sources;
    auto untrusted = Trust(sources.home, sources.project).missing(permissionsOf(config, sources));
    std::erase_if(untrusted, [&](const HostPermission& permission) {
        return std::ranges::contains(plan.permissions, permission);
    });
    const auto requireTrustFor = [&](const std::string& use) {
        const auto open = permissionsForUses(untrusted, {use});
        if (open.empty()) return;
        throw Error("the config now wants to:\n" + listOf(open) +
                    "\nTo agree to that, start the sandbox again or run `airlock trust grant`.");
    };
    requireTrustFor("");

    auto known = plan.variables;
    for (const auto& [name, value] : variables) known[name] = value;
    substituteVariables(config, plan.filters->watch([&](const std::string& name) {
        auto value = known.contains(name) ? known.at(name) : environment.get(name);
        if (value) requireTrustFor(useOfVariable(name));
        if (!value && !std::ranges::contains(missing, name)) missing.push_back(name);
        return value;
    }));
    for (auto& secret : config.network.secrets) {
        if (!needsItsCommand(secret)) continue;
        if (const auto output = plan.commandOutputs.find(secret.command); output != plan.commandOutputs.end()) {
            requireTrustFor(useOfSecretCommand(secret.name));
            secret.value.value = output->second;
        } else if (!secret.optional) {
            throw Error("the command of the secret \"" + secret.name +
                        "\" runs only at the start. Start the sandbox again.");
        }
    }
    plan.credentials.applyTo(config.network);
    dropRulesOfOtherServices(config.network, plan.config.services);
    config.clipboard = plan.config.clipboard;
    return known;
}

} // namespace airlock
