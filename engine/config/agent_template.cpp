#include "engine/config/agent_template.h"

#include <cstdio>

namespace airlock {

std::string expandTemplate(std::string_view text, const std::function<std::string(const std::string& name)>& valueOf) {
    constexpr std::string_view inName = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.:";
    std::string result;
    while (!text.empty()) {
        const size_t end = text.starts_with("{{") ? text.find_first_not_of(inName, 2) : text.npos;
        if (end != text.npos && end > 2 && text.substr(end).starts_with("}}")) {
            result += valueOf(std::string(text.substr(2, end - 2)));
            text.remove_prefix(end + 2);
        } else {
            result += text.front();
            text.remove_prefix(1);
        }
    }
    return result;
}

std::string escapedForQuotes(std::string_view text) {
    std::string result;
    for (const char character : text) {
        const auto byte = static_cast<unsigned char>(character);
        if (byte < 0x20 || byte == 0x7f) {
            char escape[7];
            std::snprintf(escape, sizeof escape, "\\u%04x", byte);
            result += escape;
        } else {
            result.append(character == '"' || character == '\\' ? "\\" : "") += character;
        }
    }
    return result;
}

} // namespace airlock
