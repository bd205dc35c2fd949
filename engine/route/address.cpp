#include "engine/route/address.h"

#include "engine/policy/pattern.h"

#include <algorithm>

namespace airlock {

bool isHostLocal(std::string_view address) {
    constexpr std::string_view ranges[] = {
        "127.0.0.0/8",
        "0.0.0.0/8",
        "169.254.0.0/16",
        "::/96", // with ::, ::1 and the old way to wrap IPv4
        "fe80::/10",
        "64:ff9b::127.0.0.0/104", // NAT64
        "64:ff9b::169.254.0.0/112",
        "fd00:ec2::/32", // EC2's metadata service, over IPv6
    };
    return address.contains('/') || !AddressRange::parse(address) ||
           std::ranges::any_of(ranges, [&](auto range) { return isInRange(address, range); });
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
