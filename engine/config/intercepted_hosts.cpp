#include "engine/config/intercepted_hosts.h"

#include "engine/config/config_limits.h"

#include <algorithm>

namespace airlock {
namespace {

std::vector<SecretPath> readSecretPaths(const Field& list, const std::vector<Pattern>& hosts) {
    constexpr std::string_view example = R"("api.example.com/v1/")";
    std::vector<SecretPath> paths;
    for (const Field& item : list.items(example)) {
        const std::string& text = item.text();
        const size_t slash = text.find('/');
        if (slash == text.npos || text.contains("://") || text.find_first_of("*?", slash) != text.npos)
            item.failExpecting("a host and the start of a path, such as " + std::string(example));
        const auto host = parsePattern(item, text.substr(0, slash));
        // Otherwise a typo would leave the host that was meant without its restriction.
        if (std::ranges::none_of(hosts, [&](const Pattern& listed) { return listed.overlaps(host); }))
            item.fail(inQuotes(host.text) + " is not among `hosts`");
        paths.push_back({host, text.substr(slash)});
    }
    return paths;
}

} // namespace

/// Which prefix is kept tells the guest a little about the secret, so they are few and short.
std::vector<std::string> readPrefixes(const Field& list) {
    using namespace configLimits;
    std::vector<std::string> prefixes;
    for (const Field& item : list.items(R"("xoxb-")")) {
        const auto& prefix = prefixes.emplace_back(item.nonEmptyText(R"(a prefix, such as "xoxb-")"));
        if (prefix.size() > maxPrefixBytes)
            item.fail("expected at most " + std::to_string(maxPrefixBytes) + " bytes; the guest sees the prefix");
        if (prefixes.size() > maxPrefixes) item.fail("expected at most " + std::to_string(maxPrefixes) + " prefixes");
    }
    return prefixes;
}

Pattern parsePattern(const Field& field, std::string_view text) {
    auto pattern = Pattern::parse(text);
    if (!pattern) field.fail(inQuotes(text) + " is not a host pattern: " + pattern.error());
    return std::move(*pattern);
}

InterceptedHosts::InterceptedHosts(const std::vector<Rule>& rules) {
    std::ranges::copy_if(rules, std::back_inserter(passthroughRules), &Rule::passthrough);
}

std::vector<Pattern> InterceptedHosts::read(const Field& list, const std::string& owner) {
    if (!list) list.failExpecting("a list of hosts, such as [" + std::string(patternExample) + "]");
    std::vector<Pattern> patterns;
    for (const Field& item : list.items(patternExample)) {
        if (++count > configLimits::maxInterceptedPatterns) {
            item.fail("middleware and secrets name more hosts than the limit of " +
                      std::to_string(configLimits::maxInterceptedPatterns));
        }
        refuseOverlap(item, patterns.emplace_back(parsePattern(item, item.text())), owner);
    }
    return patterns;
}

std::vector<Pattern> InterceptedHosts::readSecretHosts(const Field& list, const std::string& secret) {
    auto hosts = read(list, "the secret " + inQuotes(secret));
    if (hosts.empty()) list.fail("expected at least one host");
    if (std::ranges::contains(hosts, Pattern::Kind::Any, &Pattern::kind))
        list.fail(R"(expected named hosts: with "*", the sandbox could send the secret anywhere)");
    if (std::ranges::contains(hosts, Pattern::Kind::Range, &Pattern::kind))
        list.fail("expected named hosts: a secret cannot be sent to an address range");
    return hosts;
}

SecretScope InterceptedHosts::readSecretScope(const Field& entry) {
    const auto hosts = readSecretHosts(entry["hosts"], entry.name());
    return {hosts, readSecretPaths(entry["paths"], hosts), readPrefixes(entry["keep_prefixes"])};
}

void InterceptedHosts::refuseOverlap(const Field& item, const Pattern& pattern, const std::string& owner) const {
    for (const Rule& rule : passthroughRules) {
        for (const Pattern& allowed : rule.allow) {
            if (!allowed.overlaps(pattern)) continue;
            item.fail(owner + " needs to read the traffic of " + inQuotes(pattern.text) +
                      ", but the passthrough rule " + inQuotes(rule.name) + " (" + describePlace(rule.origin) +
                      ") relays " + inQuotes(allowed.text) + " unread; narrow or disable one of them");
        }
    }
}

} // namespace airlock
