// A range of IP addresses in CIDR notation. IPv4 addresses are stored as IPv4-mapped IPv6.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

class AddressRange {
public:
    /// "10.0.0.0/8" or "fd00::/8". An address alone is a range of one. The bits past the prefix are dropped.
    static std::optional<AddressRange> parse(std::string_view text);

    /// Out of 128 bits, for IPv4 too.
    unsigned prefixLength() const { return bits; }
    /// The range with this shorter prefix that contains this one.
    AddressRange widenedTo(unsigned length) const;
    bool contains(const AddressRange& other) const { return other.bits >= bits && other.widenedTo(bits) == *this; }
    /// The fewest ranges that cover this range except `other`.
    std::vector<AddressRange> without(const AddressRange& other) const;
    /// The canonical form.
    std::string text() const;

    bool operator==(const AddressRange&) const = default;

private:
    std::array<unsigned char, 16> bytes{};
    unsigned bits = 128;
};

/// Whether an address is in a range such as "10.0.0.0/8".
bool isInRange(std::string_view address, std::string_view range);

} // namespace airlock
