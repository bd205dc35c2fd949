#include "engine/workspace/shell_word.h"

#include <algorithm>
#include <cctype>

namespace airlock {

std::string shellWord(std::string_view text) {
    const auto isPlain = [](char character) {
        return std::isalnum(static_cast<unsigned char>(character)) != 0 ||
               std::string_view("/._-+@").contains(character);
    };
    if (!text.empty() && std::ranges::all_of(text, isPlain)) return std::string(text);
    return shellQuoted(text);
}

std::string shellQuoted(std::string_view text) {
    std::string word = "'";
    // fish reads a backslash inside single quotes as an escape, so it goes outside them too.
    for (const char character : text) {
        word +=
            character == '\'' || character == '\\' ? std::string("'\\") + character + "'" : std::string(1, character);
    }
    return word + "'";
}

} // namespace airlock
