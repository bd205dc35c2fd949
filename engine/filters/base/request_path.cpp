#include "engine/filters/base/request_path.h"

#include <algorithm>
#include <charconv>
#include <ranges>

namespace airlock {
namespace {

/// A chain of servers may percent-decode a path more than once.
constexpr int maxDecodings = 4;

bool isUnreserved(char letter) {
    return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') || (letter >= '0' && letter <= '9') ||
           std::string_view("-._~").contains(letter);
}

std::string decoded(std::string_view text, bool (*wanted)(char)) {
    std::string result;
    for (size_t at = 0; at < text.size(); ++at) {
        const char* digits = text.data() + at + 1;
        unsigned char byte = 0;
        const bool isEscape =
            text[at] == '%' && at + 2 < text.size() && std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2;
        if (isEscape && wanted(static_cast<char>(byte))) {
            result += static_cast<char>(byte);
            at += 2;
        } else {
            result += text[at];
        }
    }
    return result;
}

/// Whether some server could still find a ".." segment in a path that has no plain one.
bool hidesDotSegment(std::string path) {
    for (int round = 0; path.contains('%'); ++round) {
        auto plainer = decoded(path, [](char) { return true; });
        if (plainer == path) break;
        if (round == maxDecodings) return true;
        path = std::move(plainer);
    }
    std::ranges::replace(path, '\\', '/');
    for (size_t at = path.find("/.."); at != path.npos; at = path.find("/..", at + 1)) {
        const auto next = static_cast<unsigned char>(path[at + 3]); // NUL at the end
        if (next <= ' ' || std::string_view("/;?#").contains(static_cast<char>(next))) return true;
    }
    return false;
}

} // namespace

std::optional<SettledPath> settlePath(std::string_view target) {
    if (target == "*") return SettledPath{"*"};
    if (!target.starts_with('/')) return std::nullopt;
    const auto query = target.substr(std::min(target.find('?'), target.size()));
    const auto path = decoded(target.substr(0, target.size() - query.size()), isUnreserved);
    // After a stray %, as in "%6%31", decoding has made a new escape, which the script would not see through.
    if (decoded(path, isUnreserved) != path) return std::nullopt;

    std::string plain;
    bool endsInDirectory = false;
    for (const auto part : std::views::split(std::string_view(path).substr(1), '/')) {
        const std::string_view segment(part);
        if (segment == ".." && !plain.empty()) plain.resize(plain.rfind('/'));
        endsInDirectory = segment == "." || segment == ".." || (segment.empty() && plain.empty());
        if (!endsInDirectory) plain.append("/").append(segment);
    }
    if (endsInDirectory || plain.empty()) plain += '/';
    if (hidesDotSegment(plain)) return std::nullopt;
    return SettledPath{plain + std::string(query), plain != path};
}

} // namespace airlock
