// A pattern for hosts and ports: "host", "host:port", "*.suffix", "*:port", "*", or a range such as "10.0.0.0/8".
//
// "*.example.com" matches at any depth and never the apex. Letter case and a final dot are ignored,
// and localhost, 127.0.0.1 and ::1 are one host.
#pragma once

#include <cstdint>
#include <expected>
#include <optional>
#include <string>
#include <string_view>

namespace airlock {

/// The canonical form of a host: lower case, no final dot, no brackets, an address in its standard form. Nullopt if it
/// is neither a valid name nor an address.
///
/// Names are ASCII, as on the wire. An IPv4 address wrapped in IPv6 becomes the IPv4 address. Forms that only some
/// resolvers accept as addresses, such as 0x7f.1 or 2130706433, are invalid.
std::optional<std::string> canonicalHost(std::string_view host);

/// Whether a canonical host is an IPv4 or IPv6 address, and not a name.
bool isAddressLiteral(std::string_view host);

/// What patterns compare: "localhost" for 127.0.0.1 and ::1, else the canonical host itself.
std::string_view hostIdentity(std::string_view host);

/// The host and any port of a URL that the user typed, unchecked. Nullopt if it is not a URL.
std::optional<std::string_view> authorityOfUrl(std::string_view text);

/// A port from 1 to 65535, in decimal digits.
std::optional<uint16_t> parsePortNumber(std::string_view text);

struct Pattern {
    enum class Kind { Exact, Subdomains, Any, Range };

    Kind kind = Kind::Exact;
    /// Canonical. The suffix without "*." for Subdomains; empty for Any; in CIDR notation for a Range.
    std::string host;
    std::optional<uint16_t> port;
    /// As it was written.
    std::string text;

    /// The error says what is wrong and how to write it.
    static std::expected<Pattern, std::string> parse(std::string_view text);

    /// `name` must be canonical.
    bool matches(std::string_view name, uint16_t number) const;
    /// Whether some destination matches both.
    bool overlaps(const Pattern& other) const;
};

} // namespace airlock
