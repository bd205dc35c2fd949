#include "engine/trust/local_names.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/route/address.h"
#include "engine/trust/trust.h"

#include "engine/base/paths.h"
#include "engine/config/project_data.h"
#include <algorithm>
#include <future>
#include <netdb.h>
#include <thread>
#include <utility>

namespace airlock {
namespace {

constexpr std::chrono::seconds maxLookupTime{3};
constexpr size_t maxLookups = 200;

/// Excludes addresses and `localhost`, which permissionsOf() covers without a DNS lookup.
bool isProjectsName(const Pattern& pattern, const Origin& origin, const ConfigSources& sources) {
    const std::filesystem::path file = origin.source;
    const bool isConfig =
        file.parent_path() == sources.project && lowerCase(file.filename().native()).starts_with("airlock.");
    const bool isPack = file.stem() == "config" && isWithin(file, sources.project) &&
                        file.parent_path() != sources.home / ".airlock" &&
                        !isWithin(file, ProjectData::parentIn(sources.home));
    return pattern.kind == Pattern::Kind::Exact && !isPlainlyLocal(pattern.host) && !isAddressLiteral(pattern.host) &&
           (isConfig || isPack);
}

/// An agent's hosts all have the origin of the last file that changed the agent.
std::set<std::string> namesOfUsersAgents(ConfigSources sources) {
    std::set<std::string> names;
    sources.userFilesOnly = true;
    try {
        for (const auto& rule : loadConfig(sources).network.rules) {
            for (const auto& pattern : rule.allow) names.insert(pattern.text);
        }
    } catch (const ConfigError&) {
        return {}; // the user's files are not valid without the project's
    }
    return names;
}

} // namespace

std::vector<std::string> lookUpName(const std::string& name) {
    const addrinfo hints{.ai_socktype = SOCK_STREAM};
    addrinfo* first = nullptr;
    if (getaddrinfo(name.c_str(), nullptr, &hints, &first) != 0) return {};
    std::vector<std::string> addresses;
    for (const auto* entry = first; entry != nullptr; entry = entry->ai_next) {
        char text[NI_MAXHOST];
        if (getnameinfo(entry->ai_addr, entry->ai_addrlen, text, sizeof text, nullptr, 0, NI_NUMERICHOST) == 0)
            addresses.emplace_back(text);
    }
    freeaddrinfo(first);
    return addresses;
}

std::vector<HostPermission> localNamePermissions(const Config& config, const ConfigSources& sources,
                                                 const NameLookup& lookUp) {
    const Policy policy(config.network.policy, config.network.rules);
    std::map<TrustGrant, std::future<std::vector<std::string>>> lookups;
    const auto consider = [&](const Pattern& pattern, const Origin& origin) {
        const auto leadsElsewhere = [&](const HostOverride& entry) { return entry.pattern.overlaps(pattern); };
        const auto decision = policy.decide(pattern.host, pattern.port.value_or(443));
        const bool isDenied = !decision.allowed && !decision.unmatched; // and so never resolved
        if (!isProjectsName(pattern, origin, sources) || isDenied || lookups.size() == maxLookups ||
            std::ranges::any_of(config.network.hosts, leadsElsewhere))
            return;
        std::packaged_task task([lookUp, name = pattern.host] { return lookUp(name); });
        lookups[grantToReachLocalHost(pattern)] = task.get_future();
        std::thread(std::move(task)).detach(); // a lookup cannot be cancelled
    };
    for (const auto& rule : config.network.rules) {
        for (size_t index = 0; index < rule.allowOrigins.size(); ++index)
            consider(rule.allow[index], rule.allowOrigins[index]);
    }
    for (const auto& agent : config.agents) {
        for (const auto& pattern : agent.allow) consider(pattern, agent.origin);
        for (const auto& pattern : agent.loginAllow) consider(pattern, agent.origin);
        for (const auto& credential : agent.credentials) {
            for (const auto& pattern : credential.scope.hosts) consider(pattern, agent.origin);
        }
    }

    std::vector<HostPermission> permissions;
    const auto deadline = std::chrono::steady_clock::now() + maxLookupTime;
    for (auto& [grant, addresses] : lookups) {
        if (addresses.wait_until(deadline) == std::future_status::ready &&
            std::ranges::any_of(addresses.get(), isHostLocal))
            permissions.emplace_back(grant, true);
    }
    return permissions;
}

std::vector<Rule> withLocalNamesByTrust(std::vector<Rule> rules, const ConfigSources& sources) {
    const auto granted = Trust(sources.home, sources.project).granted();
    const auto own = sources.agent ? namesOfUsersAgents(sources) : std::set<std::string>();
    std::vector<Rule> result;
    for (auto& rule : rules) {
        Rule untrusted{
            .name = rule.name, .passthrough = rule.passthrough, .origin = rule.origin, .kind = Rule::Kind::Untrusted};
        const auto patterns = std::exchange(rule.allow, {});
        const auto origins = std::exchange(rule.allowOrigins, {});
        for (size_t index = 0; index < patterns.size(); ++index) {
            const auto& origin = index < origins.size() ? origins[index] : rule.origin;
            const bool needsTrust = isProjectsName(patterns[index], origin, sources) &&
                                    !own.contains(patterns[index].text) &&
                                    !granted.contains(grantToReachLocalHost(patterns[index]));
            auto& holder = needsTrust ? untrusted : rule;
            holder.allow.push_back(patterns[index]);
            holder.allowOrigins.push_back(origin);
        }
        result.push_back(std::move(rule));
        if (!untrusted.allow.empty()) result.push_back(std::move(untrusted));
    }
    return result;
}

} // namespace airlock
