// The destinations that one connection may reach: those the policy allows, and those the user has approved once.
#pragma once

#include "engine/proxy/denial.h"
#include "engine/proxy/shared_state.h"

#include <set>

namespace airlock {

class Clearance {
public:
    using Names = std::set<std::pair<std::string, uint16_t>>;

    explicit Clearance(SharedState& shared) : shared(shared) {}

    Decision decide(const std::string& host, uint16_t port) const {
        auto decision = shared.policy.decide(host, port);
        if (decision.allowed || !decision.unmatched || !granted.contains({host, port})) return decision;
        return {.allowed = true, .rule = "approved once"};
    }

    /// Nullopt if the destination is allowed.
    std::optional<Denial> denial(const std::string& host, uint16_t port) const {
        return Denial::of(decide(host, port), host, port);
    }

    /// If no rule covers the destination, asks the user and waits for the answer or the timeout.
    kj::Promise<void> seek(ApprovalEvent attempt) {
        const std::pair destination{attempt.host, attempt.port};
        const auto decision = decide(attempt.host, attempt.port);
        if (decision.allowed || !decision.unmatched) co_return;
        outcome = co_await shared.approvals.ask(std::move(attempt));
        if (outcome == ApprovalOutcome::Allowed) granted.insert(destination);
    }

    /// The hosts and ports that the connection has named, all of which must stay allowed when the policy changes.
    Names names;
    /// The outcome of the last seek().
    ApprovalOutcome outcome = ApprovalOutcome::NotAsked;

private:
    SharedState& shared;
    Names granted;
};

} // namespace airlock
