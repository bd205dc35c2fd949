// A sandbox's HTTP filters: Lua middleware, and secrets that stay on the host.
//
// A request passes the scripts in the order of their names, and then has its placeholders replaced. Its response passes
// the scripts in reverse, and then has real secret values scrubbed from it.
#pragma once

#include "engine/config/substitution.h"
#include "engine/events/events.h"
#include "engine/proxy/http/filter.h"

#include <kj/timer.h>

#include "engine/lua/limits.h"
#include <memory>

namespace airlock {

/// One for each sandbox. It remembers placeholders and secrets from one config to the next, and may
/// be used from any thread.
class Filters {
public:
    Filters();

    /// Wraps the lookup for substituteVariables(), to record which parts of a middleware's `env` came from the host.
    /// Those parts may be credentials, unlike text written in the config.
    VariableLookup watch(VariableLookup lookup);

    /// Replaces the config with one whose variables are already substituted. Throws ConfigError, and keeps the previous
    /// config, if a script does not compile or a secret cannot be sent.
    void configure(const NetworkConfig& config);

    /// For the guest's environment: each secret's variable, with its placeholder. A variable keeps
    /// its placeholder through every later configure().
    std::map<std::string, std::string> guestVariables() const;

    /// The proxy's filter for the current config. It belongs to the thread of `timer`, which must
    /// outlive it.
    kj::Own<http::Filter> makeFilter(kj::Timer& timer, std::chrono::seconds scriptTime = luaLimits::scriptTime) const;

private:
    friend class RedactingSink;
    struct State;
    std::shared_ptr<State> state;
};

/// Passes events on with their free text redacted, and their captured bodies decoded and masked.
class RedactingSink final : public EventSink {
public:
    RedactingSink(const Filters& filters, EventSink& next) : filters(filters), next(next) {}

    void publish(const Event& event) override;

private:
    const Filters& filters;
    EventSink& next;
};

} // namespace airlock
