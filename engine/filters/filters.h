// What a sandbox's config does to its HTTP requests: Lua middleware, and secrets that stay on the host.
//
// A request passes the scripts in the order of their names, and then has its placeholders replaced.
// Its reply passes the scripts in reverse, and is then cleared of real values.
#pragma once

#include "engine/config/substitution.h"
#include "engine/events/events.h"
#include "engine/proxy/http/filter.h"

#include <kj/timer.h>

#include <memory>

namespace airlock {

/// One for each sandbox. It remembers placeholders and secrets from one config to the next, and may
/// be used from any thread.
class Filters {
public:
    Filters();

    /// Wraps the look-up for substituteVariables(). That is how the parts of a middleware's `env` that
    /// came from the host, and so may be credentials, are told from those written in the config.
    VariableLookup watch(VariableLookup lookup);

    /// Takes a substituted config, in place of the last one. A script that does not compile, or a
    /// secret that cannot be sent, is a ConfigError, and the last config then stays.
    void configure(const NetworkConfig& config);

    /// For the guest's environment: each secret's variable, with its placeholder. A variable keeps
    /// its placeholder through every later configure().
    std::map<std::string, std::string> guestVariables() const;

    /// The proxy's filter for the current config. It belongs to the thread of `timer`, which must
    /// outlive it.
    kj::Own<http::Filter> makeFilter(kj::Timer& timer) const;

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
