#include "engine/config/env_section.h"

#include "engine/config/presets.h"

#include "engine/config/substitution.h"
#include <algorithm>

namespace airlock {
namespace {

bool isMasked(const Field& variable) {
    if (!variable.isTable()) return false;
    // A misspelt `mask` would hand the guest the real value.
    variable.strict().allowKeys({"value", "mask", "optional", "keep_prefixes"});
    const Field mask = variable["mask"];
    if (mask.boolean(false)) return true;
    // Trust covers the host's variables, but not a secret that another file spells out.
    if (mask && mask.origin().source != variable["value"].origin().source &&
        variablesIn(variable["value"].substitutable()).empty())
        mask.fail("the value is from " + describePlace(variable["value"].origin()) +
                  "; unmask it there, or set `value` here too");
    return false;
}

Substitutable valueOfVariable(const Field& variable) {
    variable.checkVariableName(variable.name());
    if (!variable.isTable()) return variable.substitutable();
    auto value = variable["value"].substitutable();
    value.isOptional = variable["optional"].boolean(false);
    return value;
}

} // namespace

Variables readEnv(const Field& env) {
    if (!env.isTable()) return env.variables();
    Variables result;
    for (const Field& variable : env.members()) {
        if (!isMasked(variable)) result.emplace(variable.name(), valueOfVariable(variable));
    }
    return result;
}

void addMaskedVariables(const Field& env, const std::vector<Field>& rules, InterceptedHosts& intercepted,
                        std::vector<SecretConfig>& secrets) {
    std::map<std::string, SecretConfig> masked;
    for (const Field& variable : env.isTable() ? env.members() : std::vector<Field>()) {
        if (!isMasked(variable)) continue;
        const auto value = valueOfVariable(variable);
        masked[variable.name()] = {.name = variable.name(),
                                   .env = variable.name(),
                                   .value = value,
                                   .scope = {.keepPrefixes = readPrefixes(variable["keep_prefixes"])},
                                   .optional = value.isOptional};
    }
    for (const Field& rule : rules) {
        for (const Field& item : rule["inject"].items(R"("API_KEY")")) {
            const auto& name = item.nonEmptyText("the name of a masked variable");
            const auto secret = masked.find(name);
            // The user has set `mask = false` on a pack's variable.
            if (secret == masked.end() && isPreset(item.origin())) continue;
            if (secret == masked.end()) {
                item.fail(inQuotes(name) + " is not a masked variable; add " + joinKey("env", name) +
                          " = { value = \"${" + name + "}\", mask = true }");
            }
            for (auto& host : intercepted.readSecretHosts(rule["allow"], name)) {
                if (!std::ranges::contains(secret->second.scope.hosts, host.text, &Pattern::text))
                    secret->second.scope.hosts.push_back(std::move(host));
            }
        }
    }
    for (auto& [name, secret] : masked) {
        const auto rival = std::ranges::find(secrets, name, &SecretConfig::env);
        if (rival == secrets.end()) {
            secrets.push_back(std::move(secret));
        } else if (isPreset(rival->value.origin) && !isPreset(secret.value.origin)) {
            rival->value = secret.value;
            rival->optional = secret.optional;
            rival->command.clear();
            std::ranges::copy(secret.scope.hosts, std::back_inserter(rival->scope.hosts));
        } else if (!isPreset(secret.value.origin)) {
            env[name].warn("not used, as the secret " + inQuotes(rival->name) + " sets it");
        }
    }
}

void alignEnvShapes(ConfigNode& lower, ConfigNode& upper) {
    const auto below = lower.members.find("env");
    const auto above = upper.members.find("env");
    if (below == lower.members.end() || above == upper.members.end()) return;
    const auto wrap = [](ConfigNode& text, const ConfigNode& other) {
        if (!text.isScalar() || other.kind != ConfigNode::Kind::Table) return;
        ConfigNode table{.kind = ConfigNode::Kind::Table, .source = text.source, .line = text.line};
        table.members["value"] = std::move(text);
        text = std::move(table);
    };
    for (auto& [name, variable] : above->second.members) {
        const auto earlier = below->second.members.find(name);
        if (earlier == below->second.members.end()) continue;
        wrap(variable, earlier->second);
        wrap(earlier->second, variable);
    }
}

} // namespace airlock
