#include "engine/route/address.h"

#include "engine/policy/pattern.h"

#include <algorithm>
#include <arpa/inet.h>
#include <array>
#include <charconv>

namespace airlock {
namespace {

/// IPv6, or IPv4 mapped into it.
using Bytes = std::array<unsigned char, 16>;
constexpr unsigned mappedPrefixBits = 96;

std::optional<Bytes> parseAddress(std::string_view text) {
    const auto full = std::string(text.contains(':') ? "" : "::ffff:").append(text);
    Bytes bytes{};
    if ((!text.contains(':') && !text.contains('.')) || inet_pton(AF_INET6, full.c_str(), bytes.data()) != 1) {
        return std::nullopt;
    }
    return bytes;
}

} // namespace

bool isInRange(std::string_view address, std::string_view range) {
    const auto slash = range.find('/');
    const auto bytes = parseAddress(address);
    const auto base = parseAddress(range.substr(0, slash));
    if (slash == range.npos || !bytes || !base) return false;
    uint8_t prefix = 0;
    if (std::from_chars(range.data() + slash + 1, range.data() + range.size(), prefix).ec != std::errc()) return false;
    const unsigned bits = prefix + (range.contains(':') ? 0 : mappedPrefixBits);
    if (bits > bytes->size() * 8) return false;
    for (unsigned bit = 0; bit < bits; ++bit) {
        if (((*bytes)[bit / 8] ^ (*base)[bit / 8]) & (0x80 >> bit % 8)) return false;
    }
    return true;
}

bool isHostLocal(std::string_view address) {
    constexpr std::string_view ranges[] = {
        "127.0.0.0/8",
        "0.0.0.0/8",
        "169.254.0.0/16",
        "::/96", // with ::, ::1 and the old way to wrap IPv4
        "fe80::/10",
        "64:ff9b::127.0.0.0/104", // NAT64
        "64:ff9b::169.254.0.0/112",
        "fd00:ec2::/32", // the metadata of EC2, over IPv6
    };
    return !parseAddress(address) || std::ranges::any_of(ranges, [&](auto range) { return isInRange(address, range); });
}

bool isPlainlyLocal(std::string_view host) {
    return isAddressLiteral(host) ? isHostLocal(host) : host == "localhost" || host.ends_with(".localhost");
}

std::optional<Authority> Authority::parse(std::string_view text) {
    std::optional<uint16_t> port;
    if (const auto colon = text.rfind(':'); colon != text.npos && !text.ends_with(']')) {
        port = parsePortNumber(text.substr(colon + 1));
        if (!port && colon + 1 < text.size()) return std::nullopt;
        text = text.substr(0, colon);
    }
    if (text.contains(':') && !text.starts_with('[')) return std::nullopt;
    auto host = canonicalHost(text);
    if (!host) return std::nullopt;
    return Authority{std::move(*host), port};
}

std::string joinHostPort(std::string_view host, uint16_t port) {
    const std::string name(host);
    return (host.contains(':') ? "[" + name + "]" : name) + ":" + std::to_string(port);
}

} // namespace airlock
