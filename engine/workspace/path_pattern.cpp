#include "engine/workspace/path_pattern.h"

#include <algorithm>
#include <fnmatch.h>
#include <optional>
#include <ranges>
#include <stdexcept>

namespace airlock {
namespace {

/// The characters that Unicode folds to ASCII, and the invisible ones that file systems skip.
constexpr std::pair<std::string_view, std::string_view> foldings[] = {
    {"\u00df", "ss"}, {"\u017f", "s"},  {"\u1e9e", "ss"},  {"\u212a", "k"},   {"\ufb00", "ff"},
    {"\ufb01", "fi"}, {"\ufb02", "fl"}, {"\ufb03", "ffi"}, {"\ufb04", "ffl"}, {"\ufb05", "st"},
    {"\ufb06", "st"}, {"\u00ad", ""},   {"\u200b", ""},    {"\u200c", ""},    {"\u200d", ""},
    {"\u200e", ""},   {"\u200f", ""},   {"\u2060", ""},    {"\ufeff", ""}};

/// The name without its escapes, or nothing if it has a wildcard.
std::expected<std::optional<std::string>, std::string> plainNameIn(std::string_view glob) {
    std::string name;
    bool hasWildcard = false;
    for (size_t at = 0; at < glob.size(); ++at) {
        if (glob[at] == '\\') {
            if (++at == glob.size()) return std::unexpected("a \\ must be followed by the character that it escapes");
        } else if (glob.substr(at).starts_with("**")) {
            return std::unexpected("** must stand alone between slashes, as in \"**/*.pem\"");
        } else if (glob[at] == '{' && glob.find(',', at) < glob.find('}', at) && glob.find('}', at) != glob.npos) {
            return std::unexpected("braces are not expanded, so list each pattern by itself");
        } else if (glob[at] == '[') {
            at = glob.find(']', at + (glob.substr(at).starts_with("[!") ? 3 : 2));
            if (at == glob.npos) return std::unexpected("a [ is not closed. Write \\[ for the character itself");
            hasWildcard = true;
        } else if (glob[at] == '*' || glob[at] == '?') {
            hasWildcard = true;
        }
        name += glob[at];
    }
    return hasWildcard ? std::nullopt : std::optional(name);
}

} // namespace

std::string foldCase(std::string_view name) {
    std::string folded;
    folded.reserve(name.size());
    while (!name.empty()) {
        const char first = name.front();
        const auto* folding =
            static_cast<unsigned char>(first) < 0x80
                ? std::end(foldings)
                : std::ranges::find_if(foldings, [&](const auto& entry) { return name.starts_with(entry.first); });
        if (folding == std::end(foldings)) {
            folded += first >= 'A' && first <= 'Z' ? static_cast<char>(first - 'A' + 'a') : first;
            name.remove_prefix(1);
        } else {
            folded += folding->second;
            name.remove_prefix(folding->first.size());
        }
    }
    return folded;
}

std::vector<std::string> foldedNamesOf(std::string_view path) {
    std::vector<std::string> names;
    for (const auto name : std::views::split(path, '/')) {
        if (!name.empty()) names.push_back(foldCase(std::string_view(name)));
    }
    return names;
}

std::expected<PathPattern, std::string> PathPattern::parse(std::string_view text) {
    if (text.starts_with('!')) return std::unexpected("a ! does not make an exception, so narrow the other patterns");
    PathPattern pattern;
    for (auto& glob : foldedNamesOf(text)) {
        if (glob == "**") {
            pattern.parts.push_back({Part::Kind::AnyDepth});
            continue;
        }
        const auto name = plainNameIn(glob);
        if (!name) return std::unexpected(name.error());
        pattern.parts.push_back({*name ? Part::Kind::Name : Part::Kind::Glob, name->value_or(glob)});
    }
    return pattern;
}

PathPattern PathPattern::literal(std::string_view path) {
    return PathPattern().within(path);
}

std::string PathPattern::escape(std::string_view path) {
    std::string text;
    for (const char character : path)
        text.append(std::string_view("*?[\\{!").contains(character) ? "\\" : "") += character;
    return text;
}

bool PathPattern::Part::matches(const std::string& name) const {
    return kind == Kind::Name ? name == text : fnmatch(text.c_str(), name.c_str(), 0) == 0;
}

std::vector<bool> PathPattern::advance(std::span<const std::string> names, size_t& used) const {
    std::vector<bool> reached(parts.size() + 1);
    reached.front() = true;
    for (used = 0;; ++used) {
        for (size_t at = 0; at < parts.size(); ++at) {
            if (reached[at] && parts[at].kind == Part::Kind::AnyDepth) reached[at + 1] = true;
        }
        if (reached.back() || used == names.size()) return reached;
        for (size_t at = parts.size(); at-- > 0;) {
            if (!reached[at] || parts[at].kind == Part::Kind::AnyDepth) continue;
            reached[at] = false;
            if (parts[at].matches(names[used])) reached[at + 1] = true;
        }
    }
}

PathPattern::Match PathPattern::match(std::span<const std::string> foldedNames) const {
    // A fast path: the guard checks every system call, and nearly all paths differ in their first component.
    if (!parts.empty() && !foldedNames.empty() && parts.front().kind != Part::Kind::AnyDepth &&
        !parts.front().matches(foldedNames.front()))
        return Match::None;
    size_t used = 0;
    const auto reached = advance(foldedNames, used);
    if (reached.back()) return used == foldedNames.size() ? Match::At : Match::Below;
    return std::ranges::find(reached, true) == reached.end() ? Match::None : Match::Above;
}

std::vector<PathPattern> PathPattern::below(std::string_view directory) const {
    size_t used = 0;
    const auto reached = advance(foldedNamesOf(directory), used);
    std::vector<PathPattern> rests;
    for (size_t at = 0; at < parts.size() && !reached.back(); ++at) {
        if (reached[at]) rests.emplace_back().parts.assign(parts.begin() + static_cast<ptrdiff_t>(at), parts.end());
    }
    return rests;
}

PathPattern PathPattern::within(std::string_view directory) const {
    PathPattern longer;
    for (auto& name : foldedNamesOf(directory)) longer.parts.push_back({Part::Kind::Name, std::move(name)});
    longer.parts.insert(longer.parts.end(), parts.begin(), parts.end());
    return longer;
}

std::vector<PathPattern> parsePatterns(const std::vector<std::string>& texts) {
    std::vector<PathPattern> patterns;
    for (const auto& text : texts) {
        auto pattern = PathPattern::parse(text);
        if (!pattern) throw std::runtime_error(text + ": " + pattern.error());
        patterns.push_back(std::move(*pattern));
    }
    return patterns;
}

PathPattern::Match strongestMatch(const std::vector<PathPattern>& patterns, std::string_view path) {
    const auto names = foldedNamesOf(path);
    auto strongest = PathPattern::Match::None;
    for (const auto& pattern : patterns) strongest = std::max(strongest, pattern.match(names));
    return strongest;
}

std::vector<PathPattern> patternsBelow(const std::vector<PathPattern>& patterns, std::string_view directory) {
    std::vector<PathPattern> rests;
    for (const auto& pattern : patterns) std::ranges::move(pattern.below(directory), std::back_inserter(rests));
    return rests;
}

std::string PathPattern::glob() const {
    std::string text;
    for (const auto& [kind, name] : parts)
        text += (text.empty() ? "" : "/") + (kind == Part::Kind::AnyDepth ? "**"
                                             : kind == Part::Kind::Name   ? escape(name)
                                                                          : name);
    return text.empty() ? "**" : text;
}

bool PathPattern::spansDirectories() const {
    return std::ranges::contains(parts, Part::Kind::AnyDepth, &Part::kind);
}

} // namespace airlock
