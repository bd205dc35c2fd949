#include "engine/policy/pattern.h"

#include "engine/policy/address_range.h"

#include <QUrl>

#include <algorithm>
#include <arpa/inet.h>
#include <charconv>

namespace airlock {
namespace {

constexpr size_t maxNameLength = 253;
constexpr size_t maxLabelLength = 63;
/// Room for a longest name in a script that takes four bytes a letter.
constexpr size_t maxPatternLength = 1024;

constexpr std::string_view digits = "0123456789";

bool containsOnly(std::string_view text, std::string_view characters) {
    return text.find_first_not_of(characters) == std::string_view::npos;
}

std::string formatAddress(int family, const void* address) {
    char text[INET6_ADDRSTRLEN] = {};
    inet_ntop(family, address, text, sizeof text);
    return text;
}

std::optional<std::string> canonicalIpv6(const std::string& text) {
    in6_addr address{};
    if (!containsOnly(text, "0123456789abcdef:.") || inet_pton(AF_INET6, text.c_str(), &address) != 1)
        return std::nullopt;
    if (IN6_IS_ADDR_V4MAPPED(&address)) return formatAddress(AF_INET, &address.s6_addr[12]);
    return formatAddress(AF_INET6, &address);
}

/// Compared with its own standard form, since some systems accept leading zeros.
bool isDottedQuad(const std::string& text) {
    in_addr address{};
    return inet_pton(AF_INET, text.c_str(), &address) == 1 && formatAddress(AF_INET, &address) == text;
}

/// No top-level domain is a number, so such a host can only be meant as an address.
bool endsInNumber(std::string_view name) {
    const auto last = name.substr(name.rfind('.') + 1);
    if (last.starts_with("0x")) return containsOnly(last.substr(2), "0123456789abcdef");
    return !last.empty() && containsOnly(last, digits);
}

bool isLegalName(std::string_view name) {
    if (name.size() > maxNameLength || !containsOnly(name, "abcdefghijklmnopqrstuvwxyz0123456789-_.")) return false;
    for (;;) {
        const auto label = name.substr(0, name.find('.'));
        if (label.empty() || label.size() > maxLabelLength) return false;
        if (label.size() == name.size()) return true;
        name.remove_prefix(label.size() + 1);
    }
}

bool isBelow(std::string_view name, std::string_view suffix) {
    return name.size() > suffix.size() && name.ends_with(suffix) && name[name.size() - suffix.size() - 1] == '.';
}

std::string toPunycode(std::string_view name) {
    if (std::ranges::all_of(name, [](unsigned char byte) { return byte < 0x80; })) return std::string(name);
    return QUrl::toAce(QString::fromStdString(std::string(name))).toStdString();
}

/// An error message if the text is not a single host with an optional port.
std::optional<std::string> describeOtherNotation(std::string_view text) {
    if (text.empty()) return R"(it is empty; write a host such as "example.com", or "*" for every host)";
    if (text.size() > maxPatternLength) return "it is too long for a host name";
    if (const auto authority = authorityOfUrl(text)) {
        return "it is a URL; write only the host, as in \"" +
               std::string(authority->empty() ? "example.com" : *authority) + '"';
    }
    if (text.find_first_of(" \t,;") != std::string_view::npos) {
        return R"(it contains a space or a separator; give each host a string of its own, as in ["a.test", "b.test"])";
    }
    if (const auto slash = text.find('/'); slash != std::string_view::npos) {
        const size_t start = text.starts_with('[') ? 1 : 0;
        const auto host = canonicalHost(text.substr(start, slash - start));
        if (host && isAddressLiteral(*host) && text.find_first_of(digits, slash) == slash + 1) return std::nullopt;
        return "it contains a path; write only the host, as in \"" + std::string(text.substr(0, slash)) +
               "\", and check paths in middleware";
    }
    return std::nullopt;
}

std::string describeIllegalHost(std::string_view host) {
    if (host.empty()) return R"(the host is missing; "*:443" means every host on one port)";
    if (host.contains('*')) return R"(a wildcard is either the whole host or its first label, as in "*.example.com")";
    if (host.starts_with('.')) return "it starts with a dot; for subdomains write \"*" + std::string(host) + '"';
    if (host.contains(':') || host.contains('[')) {
        return R"(it is not an IPv6 address; write one as "2001:db8::1", or with a port as "[2001:db8::1]:443")";
    }
    if (endsInNumber(host)) return "an IPv4 address is four decimal numbers from 0 to 255, without leading zeros";
    return "a host name is at most 253 characters: labels of 1 to 63 letters, digits, hyphens or underscores, "
           "with dots between them";
}

} // namespace

std::optional<std::string> canonicalHost(std::string_view host) {
    if (host.size() > maxNameLength + 1) return std::nullopt;
    std::string name(host);
    for (char& letter : name) {
        if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
    }
    if (name.starts_with('[') && name.ends_with(']')) return canonicalIpv6(name.substr(1, name.size() - 2));
    if (name.contains(':')) return canonicalIpv6(name);
    if (name.ends_with('.')) name.pop_back();
    if (!isLegalName(name) || (endsInNumber(name) && !isDottedQuad(name))) return std::nullopt;
    return name;
}

bool isAddressLiteral(std::string_view host) {
    return host.contains(':') || endsInNumber(host);
}

std::string_view hostIdentity(std::string_view host) {
    return host == "127.0.0.1" || host == "::1" ? "localhost" : host;
}

std::optional<std::string_view> authorityOfUrl(std::string_view text) {
    const auto scheme = text.find("://");
    if (scheme == std::string_view::npos) return std::nullopt;
    text.remove_prefix(scheme + 3);
    text = text.substr(0, text.find_first_of("/?#"));
    return text.substr(text.rfind('@') + 1);
}

std::optional<uint16_t> parsePortNumber(std::string_view text) {
    uint16_t port = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), port);
    if (error != std::errc() || end != text.end() || port == 0) return std::nullopt;
    return port;
}

std::expected<Pattern, std::string> Pattern::parse(std::string_view text) {
    Pattern pattern{.text = std::string(text)};
    while (text.starts_with(' ')) text.remove_prefix(1);
    while (text.ends_with(' ')) text.remove_suffix(1);
    if (auto error = describeOtherNotation(text)) return std::unexpected(std::move(*error));

    // With several colons and no brackets, all of it is an IPv6 address.
    auto host = text;
    const auto colon = text.rfind(':');
    if (colon != std::string_view::npos && (colon == text.find(':') || text[colon - 1] == ']')) {
        host = text.substr(0, colon);
        const auto port = text.substr(colon + 1);
        pattern.port = parsePortNumber(port);
        if (!pattern.port && port != "*") return std::unexpected("a port is one number from 1 to 65535, or *");
    }

    if (host.contains('/')) {
        if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
        const auto range = AddressRange::parse(host);
        if (!range) {
            return std::unexpected(R"(write an address range (CIDR) as "10.1.0.0/16" or "fd00::/8", and with a port )"
                                   R"(as "10.1.0.0/16:443" or "[fd00::/8]:443")");
        }
        pattern.kind = Kind::Range;
        pattern.host = range->text();
        return pattern;
    }
    if (host == "*") {
        pattern.kind = Kind::Any;
        return pattern;
    }
    if (host.starts_with("*.")) {
        pattern.kind = Kind::Subdomains;
        host.remove_prefix(2);
    }
    auto canonical = canonicalHost(toPunycode(host));
    if (!canonical) return std::unexpected(describeIllegalHost(host));
    if (pattern.kind == Kind::Subdomains && isAddressLiteral(*canonical)) {
        return std::unexpected("an address has no subdomains; leave out the wildcard");
    }
    pattern.host = std::move(*canonical);
    return pattern;
}

bool Pattern::matches(std::string_view name, uint16_t number) const {
    if (port && *port != number) return false;
    if (kind == Kind::Exact) return hostIdentity(name) == hostIdentity(host);
    if (kind == Kind::Range) return isInRange(name, host);
    return kind == Kind::Any || isBelow(name, host);
}

bool Pattern::overlaps(const Pattern& other) const {
    if (port && other.port && port != other.port) return false;
    if (kind == Kind::Any || other.kind == Kind::Any) return true;
    if (kind == Kind::Range || other.kind == Kind::Range) {
        const auto own = AddressRange::parse(host);
        const auto theirs = AddressRange::parse(other.host);
        return own && theirs && (own->contains(*theirs) || theirs->contains(*own));
    }
    if (kind == other.kind && hostIdentity(host) == hostIdentity(other.host)) return true;
    return (kind == Kind::Subdomains && isBelow(other.host, host)) ||
           (other.kind == Kind::Subdomains && isBelow(host, other.host));
}

} // namespace airlock
