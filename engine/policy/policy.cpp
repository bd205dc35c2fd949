#include "engine/policy/policy.h"

#include "engine/policy/address_range.h"

#include <algorithm>
#include <set>
#include <unordered_map>

namespace airlock {
namespace {

/// What the patterns for one host and port say. Rules are given by their position.
struct Verdicts {
    std::optional<size_t> allowedBy;
    std::optional<size_t> deniedBy;
    std::optional<size_t> forbiddenBy;
    bool passthrough = false;
    bool configured = false;

    /// Existing values are kept, so the first rule added is the one reported.
    void add(const Verdicts& other) {
        if (!allowedBy) allowedBy = other.allowedBy;
        if (!deniedBy) deniedBy = other.deniedBy;
        if (!forbiddenBy) forbiddenBy = other.forbiddenBy;
        configured = configured || other.configured;
        passthrough = passthrough || other.passthrough;
    }
};

struct Destination {
    Pattern::Kind kind;
    std::string host;
    std::optional<uint16_t> port;

    bool operator==(const Destination&) const = default;
};

struct DestinationHash {
    size_t operator()(const Destination& key) const {
        const size_t rest = size_t{key.port.value_or(0)} << 2 | static_cast<size_t>(key.kind);
        return std::hash<std::string>()(key.host) ^ rest;
    }
};

} // namespace

struct Policy::Index {
    PolicyMode mode;
    std::vector<std::string> ruleNames;
    std::unordered_map<Destination, Verdicts, DestinationHash> verdicts;

    /// The prefix lengths of all range patterns, longest first.
    std::set<unsigned, std::greater<>> prefixLengths;

    void collectRanges(std::string_view host, uint16_t port, Verdicts& result) const {
        const auto address = prefixLengths.empty() ? std::nullopt : AddressRange::parse(host);
        if (!address) return;
        for (const unsigned length : prefixLengths)
            collect(Pattern::Kind::Range, address->widenedTo(length).text(), port, result);
    }

    void add(const Pattern& pattern, const Verdicts& verdict) {
        if (pattern.kind == Pattern::Kind::Range)
            prefixLengths.insert(AddressRange::parse(pattern.host)->prefixLength());
        verdicts[{pattern.kind, std::string(hostIdentity(pattern.host)), pattern.port}].add(verdict);
    }

    void collect(Pattern::Kind kind, std::string_view host, uint16_t port, Verdicts& result) const {
        Destination key{kind, std::string(host), port};
        if (const auto found = verdicts.find(key); found != verdicts.end()) result.add(found->second);
        key.port.reset();
        if (const auto found = verdicts.find(key); found != verdicts.end()) result.add(found->second);
    }
};

std::string_view nameOf(PolicyMode mode) {
    switch (mode) {
    case PolicyMode::AllowAlways: return "allow-always";
    case PolicyMode::DenyAlways: return "deny-always";
    case PolicyMode::AllowByDefault: return "allow-by-default";
    case PolicyMode::DenyByDefault: return "deny-by-default";
    }
    return {};
}

std::optional<PolicyMode> parsePolicyMode(std::string_view name) {
    const auto* found = std::ranges::find(policyModes, name, nameOf);
    return found == std::end(policyModes) ? std::nullopt : std::optional(*found);
}

int strictnessOf(PolicyMode mode) {
    return static_cast<int>(std::ranges::find(policyModes, mode) - policyModes);
}

Policy::Policy(PolicyMode mode, const std::vector<Rule>& rules) {
    auto built = std::make_shared<Index>(Index{.mode = mode});
    for (const Rule& rule : rules) {
        const size_t position = built->ruleNames.size();
        built->ruleNames.push_back(rule.name);
        const auto denial =
            rule.kind == Rule::Kind::Enforced ? Verdicts{.forbiddenBy = position} : Verdicts{.deniedBy = position};
        for (const Pattern& pattern : rule.deny) built->add(pattern, denial);
        for (const Pattern& pattern : rule.allow) {
            built->add(pattern, {.allowedBy = position,
                                 .passthrough = rule.passthrough,
                                 .configured = rule.kind == Rule::Kind::Configured});
        }
    }
    index = std::move(built);
}

Policy Policy::limitedBy(const Policy& other) const {
    auto both = *this;
    both.limit = std::make_shared<Policy>(limit ? limit->limitedBy(other) : other);
    return both;
}

PolicyMode Policy::mode() const {
    return limit ? std::ranges::max(index->mode, limit->mode(), {}, strictnessOf) : index->mode;
}

Decision Policy::decide(std::string_view host, uint16_t port) const {
    auto own = decideAlone(host, port);
    if (!limit || (!own.allowed && !own.unmatched)) return own;
    const auto other = limit->decide(host, port);
    if (!other.allowed) return other;
    own.passthrough = own.passthrough && other.passthrough;
    own.namedExactly = own.namedExactly && other.namedExactly;
    return own;
}

std::optional<std::string> Policy::ruleDenyingRangeOf(std::string_view address, uint16_t port) const {
    Verdicts found;
    index->collectRanges(address, port, found);
    if (found.forbiddenBy) return index->ruleNames[*found.forbiddenBy];
    if (found.deniedBy && index->mode != PolicyMode::AllowAlways) return index->ruleNames[*found.deniedBy];
    return limit ? limit->ruleDenyingRangeOf(address, port) : std::nullopt;
}

Decision Policy::decideAlone(std::string_view host, uint16_t port) const {
    if (index->mode == PolicyMode::DenyAlways) return {};

    // From the most specific pattern to the least, so that the closest rule is the one named.
    Verdicts found;
    index->collect(Pattern::Kind::Exact, hostIdentity(host), port, found);
    const bool namedExactly = found.configured;
    for (size_t dot = host.find('.'); dot != std::string_view::npos; dot = host.find('.', dot + 1)) {
        index->collect(Pattern::Kind::Subdomains, host.substr(dot + 1), port, found);
    }
    index->collectRanges(host, port, found);
    index->collect(Pattern::Kind::Any, "", port, found);

    if (found.forbiddenBy) return {.rule = index->ruleNames[*found.forbiddenBy], .enforced = true};
    Decision decision{.allowed = true, .passthrough = found.passthrough, .namedExactly = namedExactly};
    if (index->mode == PolicyMode::AllowAlways) return decision;
    if (found.deniedBy) return {.rule = index->ruleNames[*found.deniedBy]};
    if (!found.allowedBy) return {.allowed = index->mode == PolicyMode::AllowByDefault, .unmatched = true};
    decision.rule = index->ruleNames[*found.allowedBy];
    return decision;
}

} // namespace airlock
