#include "engine/base/text.h"

#include <kj/encoding.h>

#include <array>
#include <bit>
#include <cmath>
#include <cstdio>
#include <ctime>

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

std::string trimmed(std::string_view text) {
    constexpr std::string_view space = " \t\r\n";
    text.remove_prefix(std::min(text.find_first_not_of(space), text.size()));
    return std::string(text.substr(0, text.find_last_not_of(space) + 1));
}

std::string lowerCase(std::string_view text) {
    std::string result(text);
    for (char& letter : result) {
        if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
    }
    return result;
}

std::string formatSize(uint64_t bytes) {
    constexpr std::array units{"B", "KB", "MB", "GB", "TB"};
    size_t unit = 0;
    while (unit + 1 < units.size() && bytes >> (10 * (unit + 1)) != 0) ++unit;
    const auto tenths = std::llround(std::ldexp(static_cast<double>(bytes) * 10, -10 * static_cast<int>(unit)));
    const auto fraction = tenths % 10 == 0 ? "" : "." + std::to_string(tenths % 10);
    return std::to_string(tenths / 10) + fraction + " " + units.at(unit);
}

std::string formatDuration(std::chrono::microseconds duration) {
    using std::to_string;
    const auto milliseconds = duration.count() / 1000;
    const auto seconds = milliseconds / 1000;
    if (seconds == 0) return to_string(milliseconds) + " ms";
    if (seconds < 60) return to_string(seconds) + "." + to_string(milliseconds % 1000 / 100) + " s";
    return to_string(seconds / 60) + " min " + to_string(seconds % 60) + " s";
}

std::string formatTime(std::chrono::system_clock::time_point time, const char* format) {
    const std::time_t seconds = std::chrono::system_clock::to_time_t(time);
    std::tm parts{};
    char text[64];
    if (localtime_r(&seconds, &parts) == nullptr) return "unknown";
    return {text, std::strftime(text, sizeof text, format, &parts)};
}

std::string join(const std::vector<std::string>& items, std::string_view separator) {
    std::string text;
    for (const auto& item : items) text.append(&item == items.data() ? "" : separator).append(item);
    return text;
}

std::string counted(uint64_t number, std::string_view noun) {
    return std::to_string(number) + " " + std::string(noun) + (number == 1 ? "" : "s");
}

} // namespace airlock
