// The policy of a running sandbox: the config's, plus the approvals, denials and mode that the user has chosen since.
// None of these can override the managed policy.
#pragma once

#include "engine/config/loader.h"
#include "engine/control/policy_state.h"
#include "engine/events/approval.h"

#include <kj/async.h>
#include <kj/timer.h>

#include <functional>
#include <list>

namespace airlock {

class LivePolicy {
public:
    /// `apply` gets each new policy, the first one included.
    LivePolicy(const Config& config, ConfigSources sources, bool learning, kj::Timer& timer,
               std::function<void(Policy)> apply);

    /// Sets the mode for this run only.
    void setMode(PolicyMode mode);
    /// Takes a config's rules and, if it has changed, its mode.
    void replace(const Config& config);
    /// Until replace(), also denies all that this config denies. It allows nothing new.
    void tighten(const Config& config);

    /// `hosts` are the overrides that are in force.
    LiveVerdict explain(const std::string& destination, const std::vector<HostOverride>& hosts) const;
    std::vector<GrantInfo> listGrants() const;
    void revoke(uint64_t id);

    /// Throws, with the reason, unless the answer is permitted and would take effect.
    void check(const std::string& host, uint16_t port, Answer answer) const;
    /// Records an answer that applies more than once. `host` must be canonical.
    void record(const std::string& host, uint16_t port, Answer answer);

private:
    struct Grant {
        Rule rule;
        uint64_t id = 0;
        std::optional<kj::TimePoint> end;
        bool expired = false;
        kj::Promise<void> expiry = nullptr;

        bool denies(const std::string& host, uint16_t port) const;
    };

    std::vector<Rule> withGrants(std::vector<Rule> configured) const;
    Policy current(bool includesGrants = true) const;
    void publish() { apply(current()); }

    ConfigSources sources;
    kj::Timer& timer;
    std::function<void(Policy)> apply;
    bool learning;
    Enforcement managed;
    PolicyMode configuredMode;
    PolicyMode mode;
    std::vector<Rule> rules;
    /// The mode and the rules of a config that could not be applied in full.
    std::optional<NetworkConfig> pending;
    std::list<Grant> grants;
    uint64_t lastGrant = 0;
};

} // namespace airlock
