#include "engine/policy/address_range.h"

#include <arpa/inet.h>
#include <charconv>

namespace airlock {
namespace {

constexpr unsigned ipv4PrefixBits = 96;

} // namespace

std::optional<AddressRange> AddressRange::parse(std::string_view text) {
    const auto slash = text.find('/');
    const auto address = text.substr(0, slash);
    const bool isIpv6 = address.contains(':');
    const auto full = std::string(isIpv6 ? "" : "::ffff:").append(address);
    AddressRange range;
    if ((!isIpv6 && !address.contains('.')) || full.contains('\0') ||
        inet_pton(AF_INET6, full.c_str(), range.bytes.data()) != 1)
        return std::nullopt;
    if (slash == text.npos) return range;
    unsigned char prefix = 0;
    const auto [end, error] = std::from_chars(text.begin() + slash + 1, text.end(), prefix);
    const unsigned length = prefix + (isIpv6 ? 0 : ipv4PrefixBits);
    if (error != std::errc() || end != text.end() || length > range.bits) return std::nullopt;
    return range.widenedTo(length);
}

AddressRange AddressRange::widenedTo(unsigned length) const {
    auto wider = *this;
    wider.bits = length;
    for (unsigned bit = length; bit < bits; ++bit) wider.bytes[bit / 8] &= ~(0x80 >> bit % 8);
    return wider;
}

std::vector<AddressRange> AddressRange::without(const AddressRange& other) const {
    if (other.contains(*this)) return {};
    if (!contains(other)) return {*this};
    std::vector<AddressRange> rest;
    for (unsigned bit = bits; bit < other.bits; ++bit)
        rest.emplace_back(other.widenedTo(bit + 1)).bytes[bit / 8] ^= 0x80 >> bit % 8;
    return rest;
}

std::string AddressRange::text() const {
    static const auto ipv4 = *parse("0.0.0.0/0");
    const bool isIpv4 = ipv4.contains(*this);
    char address[INET6_ADDRSTRLEN] = {};
    inet_ntop(isIpv4 ? AF_INET : AF_INET6, &bytes[isIpv4 ? ipv4PrefixBits / 8 : 0], address, sizeof address);
    return address + ("/" + std::to_string(bits - (isIpv4 ? ipv4PrefixBits : 0)));
}

bool isInRange(std::string_view address, std::string_view range) {
    if (address.contains('/') || !range.contains('/')) return false;
    const auto inner = AddressRange::parse(address);
    const auto outer = inner ? AddressRange::parse(range) : std::nullopt;
    return outer && outer->contains(*inner);
}

} // namespace airlock
