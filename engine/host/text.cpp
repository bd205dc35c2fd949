#include "engine/host/text.h"

#include <kj/encoding.h>

#include <array>
#include <bit>
#include <cmath>
#include <cstdio>

namespace airlock {
namespace {

/// The length of the character that starts `text` if it is harmless, else 0.
size_t harmlessLength(std::string_view text) {
    const auto first = static_cast<unsigned char>(text.front());
    if (first < 0x80) return first >= 0x20 && first != 0x7f ? 1 : 0;
    const size_t length = std::countl_one(first);
    if (length < 2 || length > 4 || length > text.size()) return 0;
    const auto character = text.substr(0, length);
    const auto decoded = kj::encodeUtf32(kj::arrayPtr(character.data(), character.size()));
    if (decoded.hadErrors || decoded.size() != 1) return 0;
    const char32_t code = decoded[0];
    const bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return code < 0xa0 || reorders ? 0 : length;
}

std::string escape(std::string_view text, std::string_view kept) {
    std::string result;
    while (!text.empty()) {
        if (const size_t length = kept.contains(text.front()) ? 1 : harmlessLength(text)) {
            result += text.substr(0, length);
            text.remove_prefix(length);
        } else {
            char code[5];
            std::snprintf(code, sizeof code, "\\x%02x", static_cast<unsigned char>(text.front()));
            result += code;
            text.remove_prefix(1);
        }
    }
    return result;
}

} // namespace

std::string printable(std::string_view text) {
    return escape(text, "");
}

std::string printableLines(std::string_view text) {
    return escape(text, "\n\t");
}

std::string formatSize(uint64_t bytes) {
    constexpr std::array units{"B", "KB", "MB", "GB", "TB"};
    size_t unit = 0;
    while (unit + 1 < units.size() && bytes >> (10 * (unit + 1)) != 0) ++unit;
    const auto tenths = std::llround(std::ldexp(static_cast<double>(bytes) * 10, -10 * static_cast<int>(unit)));
    const auto fraction = tenths % 10 == 0 ? "" : "." + std::to_string(tenths % 10);
    return std::to_string(tenths / 10) + fraction + " " + units.at(unit);
}

} // namespace airlock
