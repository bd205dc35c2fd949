// Why a destination is refused, and what the user can do about it.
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

    /// No rule covers it, so the user may allow it.
    bool unmatched = false;

    /// Nullopt if the destination is allowed.
    static std::optional<Denial> of(const Decision& decision, const std::string& host, uint16_t port);
    static Denial asHostLocal(const std::string& host, uint16_t port, const std::string& address);
    static Denial asDeniedRange(const std::string& rule, const std::string& host, uint16_t port,
                                const std::string& address);
};

} // namespace airlock
