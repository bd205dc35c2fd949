// The policy of a running sandbox: the config's, with what people have answered and chosen since.
// None of that gets past the managed policy.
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

    /// For this run.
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
    /// For an answer that lasts. `host` must be canonical.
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
