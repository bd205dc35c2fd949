#include "engine/sandbox/run/live_policy.h"

#include "engine/base/error.h"
#include "engine/config/edit/editor.h"
#include "engine/policy/public_suffix.h"
#include "engine/report/explanation.h"
#include "engine/route/address.h"
#include "engine/trust/local_names.h"

#include <algorithm>

namespace airlock {
namespace {

using Span = Answer::Span;

std::vector<std::string> patternsFor(const std::string& host, uint16_t port, Answer::Scope scope) {
    if (scope == Answer::Scope::Port) return {joinHostPort(host, port)};
    if (scope == Answer::Scope::Host) return {host};
    if (isAddressLiteral(host)) throw Error(host + " is an address, and has no subdomains.");
    if (isPublicSuffix(host))
        throw Error("anyone can register a name under " + host + ", so its subdomains cannot be covered at once.");
    return {host, "*." + host};
}

std::string ruleNameFor(Answer answer) {
    const std::string verb = answer.allow ? "approved" : "denied";
    if (answer.span == Span::QuarterHour) return verb + " for 15 minutes";
    return answer.span == Span::Run ? verb + " for this run" : answer.span == Span::Me ? "my-" + verb : verb;
}

} // namespace

LivePolicy::LivePolicy(const Config& config, ConfigSources sources, bool learning, kj::Timer& timer,
                       std::function<void(Policy)> apply)
    : sources(std::move(sources)), timer(timer), apply(std::move(apply)), learning(learning), managed(config.managed),
      configuredMode(config.network.policy), mode(learning ? PolicyMode::AllowByDefault : configuredMode),
      rules(withLocalNamesByTrust(config.network.rules, this->sources)) {
    publish();
}

std::vector<Rule> LivePolicy::withGrants(std::vector<Rule> configured) const {
    for (const auto& grant : grants) {
        if (!grant.expired) configured.push_back(grant.rule);
    }
    return configured;
}

Policy LivePolicy::current(bool includesGrants) const {
    const Policy own(mode, includesGrants ? withGrants(rules) : rules);
    if (!pending) return own;
    return own.limitedBy({pending->policy, includesGrants ? withGrants(pending->rules) : pending->rules});
}

LiveVerdict LivePolicy::explain(const std::string& destination, const std::vector<HostOverride>& hosts) const {
    const auto judge = [&](PolicyMode ownMode, const auto& complete) {
        auto verdict = airlock::explain({.policy = ownMode, .rules = complete(rules), .hosts = hosts}, destination);
        if (!verdict.allowed || !pending) return verdict;
        auto other = airlock::explain({.policy = pending->policy, .rules = complete(pending->rules), .hosts = hosts},
                                      destination);
        return other.allowed ? verdict : other;
    };
    const auto inForce = judge(mode, [this](const auto& configured) { return withGrants(configured); });
    return {inForce.allowed, inForce.text, judge(configuredMode, std::identity()).allowed};
}

std::vector<GrantInfo> LivePolicy::listGrants() const {
    std::vector<GrantInfo> list;
    for (const auto& grant : grants) {
        if (grant.expired) continue;
        auto& info = list.emplace_back(grant.id, !grant.rule.allow.empty());
        for (const auto& pattern : info.allow ? grant.rule.allow : grant.rule.deny)
            info.patterns.push_back(pattern.text);
        if (grant.end) info.timeLeft.emplace(std::max<int64_t>((*grant.end - timer.now()) / kj::SECONDS, 0));
    }
    return list;
}

void LivePolicy::revoke(uint64_t id) {
    if (grants.remove_if([&](const Grant& grant) { return grant.id == id && !grant.expired; }) == 0)
        throw Error("there is no such grant. It may have expired; see `airlock approvals grants`.");
    publish();
}

bool LivePolicy::Grant::denies(const std::string& host, uint16_t port) const {
    return !expired &&
           std::ranges::any_of(rule.deny, [&](const Pattern& denied) { return denied.matches(host, port); });
}

void LivePolicy::setMode(PolicyMode wanted) {
    if (!managed.permits(wanted))
        throw Error(managed.refusal("the mode may not be looser than " + std::string(nameOf(managed.loosestMode))));
    mode = wanted;
    if (pending) pending->policy = wanted;
    publish();
}

void LivePolicy::tighten(const Config& config) {
    // A mode that the files have not changed leaves the one that was chosen for this run.
    const bool keepsMode = config.network.policy == configuredMode &&
                           (config.managed.permits(mode) || (learning && config.managed.learning));
    pending = {.policy = keepsMode ? mode : config.network.policy, .rules = config.network.rules};
    managed = config.managed;
    grants.remove_if([this](const Grant& grant) { return !managed.approvals && !grant.rule.allow.empty(); });
    publish();
}

void LivePolicy::replace(const Config& config) {
    pending.reset();
    if (config.network.policy != configuredMode) mode = configuredMode = config.network.policy;
    managed = config.managed;
    if (!managed.permits(mode) && !(learning && managed.learning)) mode = configuredMode;
    grants.remove_if([this](const Grant& grant) { return !managed.approvals && !grant.rule.allow.empty(); });
    rules = withLocalNamesByTrust(config.network.rules, sources);
    publish();
}

void LivePolicy::check(const std::string& host, uint16_t port, Answer answer) const {
    const auto destination = joinHostPort(host, port);
    if (answer.span == Span::Once && current().decide(host, port).allowed) {
        throw Error(destination +
                    (answer.allow ? " is allowed already." : " is allowed. Deny it for longer than once."));
    }
    if (!answer.allow) {
        if (current().mode() == PolicyMode::AllowAlways)
            throw Error("the mode is allow-always, which ignores denials. Choose another first.");
        return;
    }
    if (!managed.approvals) throw Error(managed.refusal("approvals are not permitted"));
    if (current().mode() == PolicyMode::DenyAlways)
        throw Error("the mode is deny-always, under which nothing passes. Choose another first.");
    const auto decision = current(false).decide(host, port);
    if (decision.enforced) throw Error(managed.refusal(destination + " is denied"));
    if (!decision.allowed && !decision.unmatched) {
        throw Error("the rule \"" + decision.rule + "\" denies " + destination +
                    ", and a denial wins. Edit that rule.");
    }
    // An approval can replace an earlier denial by the user, but only if it covers the whole denial.
    const auto isCovered = [&](const Pattern& denied) {
        const auto needed = denied.kind != Pattern::Kind::Exact ? Answer::Scope::Subdomains
                            : denied.port                       ? Answer::Scope::Port
                                                                : Answer::Scope::Host;
        return answer.span != Span::Once && denied.host == host && answer.scope >= needed;
    };
    for (const auto& grant : grants) {
        if (!grant.denies(host, port) || std::ranges::all_of(grant.rule.deny, isCovered)) continue;
        throw Error("you have " + grant.rule.name + ": " + grant.rule.deny.back().text +
                    ". To undo that, allow all of it, for longer than once.");
    }
}

void LivePolicy::record(const std::string& host, uint16_t port, Answer answer) {
    const auto texts = patternsFor(host, port, answer.scope);
    const bool isSaved = answer.span == Span::Me || answer.span == Span::Team;
    Rule rule{.name = ruleNameFor(answer), .kind = isSaved ? Rule::Kind::Configured : Rule::Kind::Temporary};
    for (const auto& text : texts) (answer.allow ? rule.allow : rule.deny).push_back(Pattern::parse(text).value());

    if (isSaved) {
        // Only this rule is taken into the run. Whatever else the files now say waits for a reload.
        const ConfigEditor editor(sources);
        const auto changes =
            editor.addToRule(rule.name, answer.allow, texts, answer.span == Span::Me ? Audience::Me : Audience::Team);
        editor.save(changes);
        rule.name = changes.front().edit.key.at(2);
    }
    grants.remove_if([&](const Grant& grant) { return grant.expired || (answer.allow && grant.denies(host, port)); });
    if (isSaved) {
        if (pending) pending->rules.push_back(rule);
        rules.push_back(std::move(rule));
    } else if (auto& grant = grants.emplace_back(std::move(rule), ++lastGrant); answer.span == Span::QuarterHour) {
        grant.expiry = timer.atTime(grant.end.emplace(timer.now() + 15 * kj::MINUTES))
                           .then([this, &grant] {
                               grant.expired = true;
                               publish();
                           })
                           .eagerlyEvaluate(nullptr);
    }
    publish();
}

} // namespace airlock
