#include "engine/report/explanation.h"

#include "engine/base/error.h"
#include "engine/config/tree.h"
#include "engine/route/address.h"

#include <algorithm>

namespace airlock {
namespace {

Pattern destinationIn(std::string_view typed) {
    const uint16_t usualPort = typed.starts_with("http://") ? 80 : 443;
    const auto authority = authorityOfUrl(typed).value_or(typed);
    auto pattern = Pattern::parse(authority);
    if (!pattern || authority.contains('*') || pattern->kind == Pattern::Kind::Range) {
        throw Error(inQuotes(typed) + " is not a destination: " +
                    (pattern ? "name one host, without a wildcard or a range" : pattern.error()));
    }
    if (!pattern->port) pattern->port = usualPort;
    return *pattern;
}

} // namespace

Explanation explain(const NetworkConfig& network, std::string_view typed) {
    const auto [kind, host, port, text] = destinationIn(typed);
    const auto decision = Policy(network.policy, network.rules).decide(host, *port);
    const auto subject = joinHostPort(host, *port);
    if (decision.enforced) return {false, subject + " is denied, and " + decision.rule};

    const auto leadsThere = [&](const HostOverride& entry) { return entry.pattern.matches(host, *port); };
    if (decision.allowed && isPlainlyLocal(host) && !decision.namedExactly &&
        std::ranges::none_of(network.hosts, leadsThere)) {
        return {false, subject + " is denied: it is local to this machine, and no rule names it exactly"};
    }
    const auto verdict = subject + (decision.allowed ? " is allowed" : " is denied");
    // Temporary rules may share a name, so search them all.
    for (const auto& rule : network.rules) {
        const auto& patterns = decision.allowed ? rule.allow : rule.deny;
        const auto matches = [&](const Pattern& pattern) { return pattern.matches(host, *port); };
        const auto match = rule.name == decision.rule ? std::ranges::find_if(patterns, matches) : patterns.end();
        if (match == patterns.end()) continue;
        if (rule.kind == Rule::Kind::Temporary)
            return {decision.allowed, verdict + ": " + inQuotes(match->text) + " was " + rule.name};
        // A rule's lists may come from several files, and a pattern just saved by an approval has no file and line yet.
        const auto& origins = decision.allowed ? rule.allowOrigins : rule.denyOrigins;
        const size_t position = match - patterns.begin();
        return {decision.allowed, verdict + " by " + inQuotes(match->text) + " in the rule " + inQuotes(rule.name) +
                                      (position < origins.size() ? " (" + describePlace(origins[position]) + ")" : "") +
                                      (decision.passthrough ? ", and passed through without inspection" : "")};
    }
    return {decision.allowed, verdict + (decision.unmatched ? ": no rule matches it, and" : ":") + " the policy is " +
                                  std::string(nameOf(network.policy))};
}

} // namespace airlock
