// Why a destination is refused, and what a person can do about it.
#pragma once

#include "engine/policy/policy.h"

namespace airlock {

struct Denial {
    /// Empty if no rule decided.
    std::string rule;
    /// One line, for events and refusals.
    std::string reason;
    /// The body of the 403, with the TOML that would allow the destination.
    std::string page;

    /// No rule covers it, so a person may allow it.
    bool unmatched = false;

    /// Nothing if it is allowed.
    static std::optional<Denial> of(const Decision& decision, const std::string& host, uint16_t port);
    static Denial asHostLocal(const std::string& host, uint16_t port, const std::string& address);
    static Denial asDeniedRange(const std::string& rule, const std::string& host, uint16_t port,
                                const std::string& address);
};

} // namespace airlock
