// IP addresses and authorities, as text.
#pragma once

#include "engine/policy/address_range.h"

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace airlock {

/// Whether an address leads to this machine or to its cloud's metadata: loopback, link-local or
/// unspecified, in any wrapping. Text that is no plain address counts too.
bool isHostLocal(std::string_view address);

/// The same for a canonical host, as far as can be told without resolving it.
bool isPlainlyLocal(std::string_view host);

struct Authority {
    /// Canonical.
    std::string host;
    std::optional<uint16_t> port;

    /// "host", "host:port" or "[address]:port".
    static std::optional<Authority> parse(std::string_view text);
};

/// "host:port", with brackets round an IPv6 address.
std::string joinHostPort(std::string_view host, uint16_t port);

} // namespace airlock
