#include "engine/config/jsonc.h"

#include <algorithm>

namespace airlock {

std::string withoutJsonComments(std::string text) {
    size_t lastComma = text.npos;
    for (size_t at = 0; at < text.size(); ++at) {
        const bool isLineComment = text.compare(at, 2, "//") == 0;
        if (isLineComment || text.compare(at, 2, "/*") == 0) {
            const size_t close = isLineComment ? text.find('\n', at) : text.find("*/", at + 2);
            if (!isLineComment && close == text.npos) break; // for the parser to report
            const size_t end = isLineComment ? std::min(close, text.size()) : close + 2;
            std::replace_if(text.data() + at, text.data() + end, [](char character) { return character != '\n'; }, ' ');
        }
        const char character = text[at];
        if (character == ' ' || character == '\t' || character == '\n') continue;
        if ((character == '}' || character == ']') && lastComma != text.npos) text[lastComma] = ' ';
        lastComma = character == ',' ? at : text.npos;
        if (character != '"') continue;
        for (++at; at < text.size() && text[at] != '"'; ++at) at += text[at] == '\\' ? 1 : 0;
    }
    return text;
}

} // namespace airlock
