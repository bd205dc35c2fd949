// IP addresses and authorities, as text.
#pragma once

#include "engine/policy/address_range.h"

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace airlock {

/// Whether an address leads to this machine or to its cloud's metadata service: loopback, link-local or unspecified,
/// including IPv4 embedded in IPv6. Also true for text that is not a plain address.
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

/// "host:port", with brackets around an IPv6 address.
std::string joinHostPort(std::string_view host, uint16_t port);

} // namespace airlock
