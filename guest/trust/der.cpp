#include "guest/trust/der.h"

#include <kj/debug.h>

#include <bit>

namespace airlock::guest {

std::string bigEndian(uint64_t value, size_t size) {
    std::string bytes;
    while (size-- > 0) bytes += static_cast<char>(value >> (8 * size));
    return bytes;
}

size_t fromBigEndian(std::string_view bytes) {
    size_t value = 0;
    for (const char byte : bytes) value = value << 8 | static_cast<uint8_t>(byte);
    return value;
}

std::string_view takeBytes(std::string_view& input, size_t size) {
    KJ_REQUIRE(size <= input.size(), "the data is cut short");
    const auto taken = input.substr(0, size);
    input.remove_prefix(size);
    return taken;
}

namespace der {

constexpr size_t longForm = 0x80;

std::vector<Element> Element::children() const {
    std::vector<Element> all;
    for (auto rest = content; !rest.empty(); rest.remove_prefix(all.back().whole.size())) all.push_back(parse(rest));
    return all;
}

Element Element::child(size_t index) const {
    const auto all = children();
    KJ_REQUIRE(index < all.size(), "a field is missing");
    return all[index];
}

Element parse(std::string_view bytes) {
    auto rest = bytes;
    const auto tag = static_cast<uint8_t>(takeBytes(rest, 1)[0]);
    size_t size = fromBigEndian(takeBytes(rest, 1));
    KJ_REQUIRE(size != longForm, "the data is not DER");
    if (size > longForm) size = fromBigEndian(takeBytes(rest, size - longForm));
    const auto content = takeBytes(rest, size);
    return {tag, content, bytes.substr(0, bytes.size() - rest.size())};
}

std::string encode(uint8_t tag, std::string_view content) {
    std::string bytes(1, static_cast<char>(tag));
    const size_t sizeBytes = content.size() < longForm ? 1 : (std::bit_width(content.size()) + 7) / 8;
    if (content.size() >= longForm) bytes += static_cast<char>(longForm + sizeBytes);
    return (bytes + bigEndian(content.size(), sizeBytes)).append(content);
}

} // namespace der
} // namespace airlock::guest
