// As much of DER and of big-endian records as certificates and key stores need. Damaged input throws.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace airlock::guest {

/// `value` in `size` bytes, the most significant first.
std::string bigEndian(uint64_t value, size_t size);
size_t fromBigEndian(std::string_view bytes);

/// Removes the first `size` bytes of `input`, and returns them.
std::string_view takeBytes(std::string_view& input, size_t size);

namespace der {

enum Tag : uint8_t {
    octetString = 0x04,
    objectId = 0x06,
    utf8String = 0x0c,
    printableString = 0x13,
    ia5String = 0x16,
    bmpString = 0x1e,
    sequence = 0x30,
    set = 0x31,
    explicitZero = 0xa0,
};

/// Views into the parsed bytes.
struct Element {
    uint8_t tag;
    std::string_view content;
    std::string_view whole;

    std::vector<Element> children() const;
    Element child(size_t index) const;
};

/// The element at the start of `bytes`.
Element parse(std::string_view bytes);
std::string encode(uint8_t tag, std::string_view content);

} // namespace der
} // namespace airlock::guest
