// The policy of a running sandbox: the config's, with what people have answered and chosen since.
// None of that gets past the managed policy.
#pragma once

#include "engine/config/loader.h"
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

    /// Throws, with the reason, unless the answer is permitted and would take effect.
    void check(const std::string& host, uint16_t port, Answer answer) const;
    /// For an answer that lasts. `host` must be canonical.
    void record(const std::string& host, uint16_t port, Answer answer);

private:
    struct Grant {
        Rule rule;
        bool expired = false;
        kj::Promise<void> expiry = nullptr;

        bool denies(const std::string& host, uint16_t port) const;
    };

    Policy current() const;
    void publish() { apply(current()); }

    ConfigSources sources;
    kj::Timer& timer;
    std::function<void(Policy)> apply;
    bool learning;
    Enforcement managed;
    PolicyMode configuredMode;
    PolicyMode mode;
    std::vector<Rule> rules;
    std::list<Grant> grants;
};

} // namespace airlock
