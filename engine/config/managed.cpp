#include "engine/config/managed.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/document.h"
#include "engine/config/sections.h"
#include "engine/policy/public_suffix.h"

#include <algorithm>
#include <sys/stat.h>

namespace airlock {
namespace {

Enforcement readEnforcement(const Field& enforce, std::string owner) {
    enforce.allowKeys({"policy", "deny", "registries", "forbidden_mounts", "approvals", "learning", "emulation",
                       "tools", "secret_commands", "notifications", "ports", "browser", "sign_in", "clipboard",
                       "ssh_agent", "editors"});
    Enforcement bounds{.owner = std::move(owner),
                       .loosestMode = readPolicyMode(enforce["policy"]),
                       .deny = readPatterns(enforce["deny"]),
                       .approvals = enforce["approvals"].boolean(true),
                       .emulation = enforce["emulation"].boolean(true),
                       .tools = enforce["tools"].boolean(true),
                       .secretCommands = enforce["secret_commands"].boolean(true),
                       .notifications = enforce["notifications"].boolean(true),
                       .ports = enforce["ports"].boolean(true),
                       .browser = enforce["browser"].boolean(true),
                       .signIn = enforce["sign_in"].boolean(true),
                       .clipboard = enforce["clipboard"].boolean(true),
                       .sshAgent = enforce["ssh_agent"].boolean(true),
                       .editors = enforce["editors"].boolean(true)};
    // Learning lets unmatched hosts through, so under a denying mode it must be enabled explicitly.
    bounds.learning = enforce["learning"].boolean(bounds.permits(PolicyMode::AllowByDefault)) &&
                      bounds.loosestMode != PolicyMode::DenyAlways;
    if (const Field registries = enforce["registries"]) {
        bounds.registries.emplace();
        for (const Field& item : registries.items(R"("registry.example.com")")) {
            bounds.registries->push_back(lowerCase(item.nonEmptyText("a registry's host")));
        }
    }
    for (const Field& item : enforce["forbidden_mounts"].items(R"("~/.ssh")")) {
        const auto& path = bounds.forbiddenMounts.emplace_back(item.nonEmptyText("a path"));
        if (!path.starts_with('/') && !path.starts_with('~')) item.failExpecting("a path that starts with / or ~");
    }
    return bounds;
}

/// Another name for a denied destination would bypass the list.
void refuseDetours(const Config& config) {
    const auto& bounds = config.managed;
    const auto refuse = [&](const std::string& entry, const Pattern& destination) {
        if (std::ranges::none_of(bounds.deny, [&](const Pattern& denied) { return denied.overlaps(destination); })) {
            return;
        }
        throw ConfigError(bounds.refusal(entry + " leads to " + destination.host + ", which is denied"));
    };
    for (const auto& entry : config.network.hosts) {
        refuse(joinKey("network.hosts", entry.pattern.text),
               {.host = entry.host, .port = entry.port ? entry.port : entry.pattern.port});
    }
    for (const auto& port : config.network.toHost) {
        refuse(joinKey("network.ports", port.name), {.host = "localhost", .port = port.hostPort});
    }
}

} // namespace

ManagedPolicy ManagedPolicy::load(const std::filesystem::path& file) {
    struct stat status{};
    if (lstat(file.c_str(), &status) != 0 && (errno == ENOENT || errno == ENOTDIR)) return {};
    try {
        ConfigNode tree = readDocument(file);
        std::vector<std::string> noWarnings;
        const Field root = Field(tree, noWarnings).strict();
        root.allowKeys({"managed_by", "defaults", "enforce"});
        const Field name = root["managed_by"];
        ManagedPolicy policy{.enforcement = readEnforcement(
                                 root["enforce"], name ? name.text() + " (" + file.string() + ")" : file.string())};
        if (root["defaults"] && !root["defaults"].isTable()) root["defaults"].failExpecting("a table");
        if (root["defaults"]) policy.defaults = std::move(tree.members["defaults"]);
        return policy;
    } catch (const ConfigError& error) {
        throw ConfigError(std::string(error.what()) + ". No sandbox can start until an administrator fixes that file.",
                          error.file, error.line);
    }
}

bool Enforcement::permits(PolicyMode mode) const {
    return strictnessOf(mode) >= strictnessOf(loosestMode);
}

bool Enforcement::permits(const Pattern& allowed) const {
    if (permits(PolicyMode::AllowByDefault) || allowed.kind == Pattern::Kind::Exact) return true;
    return allowed.kind == Pattern::Kind::Subdomains && !isPublicSuffix(allowed.host);
}

std::string Enforcement::refusal(const std::string& what) const {
    return what + ": locked by " + owner;
}

void enforce(Config& config, const std::optional<Origin>& modeOrigin) {
    const auto& bounds = config.managed;
    auto& network = config.network;
    if (!bounds.permits(network.policy)) {
        network.policy = bounds.loosestMode;
        const auto problem = bounds.refusal("not used, as the loosest mode is " + std::string(nameOf(network.policy)));
        if (modeOrigin) config.warnings.push_back(describeProblem(*modeOrigin, "network.policy", problem));
    }
    for (const Rule& rule : network.rules) {
        const auto isManaged = [&](const Origin& origin) { return bounds.owner.contains(origin.source); };
        if (rule.passthrough && !bounds.deny.empty() && !std::ranges::all_of(rule.allowOrigins, isManaged)) {
            throwConfigError(rule.origin, joinKey("network.rules", rule.name),
                             bounds.refusal("passthrough traffic is not inspected, and could reach a denied host"));
        }
        for (const Pattern& pattern : rule.allow) {
            if (bounds.permits(pattern)) continue;
            throwConfigError(rule.origin, joinKey("network.rules", rule.name),
                             bounds.refusal(inQuotes(pattern.text) + " is too wide; name the hosts that are needed"));
        }
    }
    refuseDetours(config);
    if (!bounds.deny.empty()) {
        network.rules.push_back({.name = "locked by " + bounds.owner,
                                 .deny = bounds.deny,
                                 .origin = {bounds.owner},
                                 .kind = Rule::Kind::Enforced});
    }
    if (!bounds.tools && !config.tools.empty()) {
        const auto key = joinKey("tools", config.tools.front().name);
        throw ConfigError(
            bounds.refusal("tools may not be fetched; use an image that has it, and set " + key + ".enabled = false"));
    }
    for (const PackConfig& pack : config.packs) {
        if (bounds.tools || !pack.isBuiltIn() || pack.install.script.empty()) continue;
        throw ConfigError(bounds.refusal("packs may not install anything; use an image that has it, and set " +
                                         joinKey("packs", pack.name) + ".enabled = false"));
    }
    if (bounds.registries && config.vm.dockerfile)
        throw ConfigError(bounds.refusal("vm.dockerfile could start from an image of any registry"));
    for (SecretConfig& secret : network.secrets) {
        if (bounds.secretCommands || secret.command.empty()) continue;
        if (secret.value.value.empty() && !secret.optional)
            throwConfigError(secret.value.origin, secret.value.key, bounds.refusal("a secret may not run a command"));
        secret.command.clear();
    }
    if (!bounds.ports && !network.toGuest.empty()) {
        config.warnings.push_back(bounds.refusal(joinKey("network.ports", network.toGuest.front().name) +
                                                 " is not used, as no port may be forwarded to the sandbox"));
        network.toGuest.clear();
    }
    if (!bounds.approvals) network.approvalTimeout = 0;
    if (!bounds.emulation && config.vm.accel == VmConfig::Accel::Emulated) {
        throw ConfigError(bounds.refusal(R"(vm.accel may not be "emulated")"));
    }
}

} // namespace airlock
