#include "engine/config/config_limits.h"
#include "engine/config/syntax.h"

#include <toml++/toml.hpp>

#include <algorithm>

namespace airlock {
namespace {

using Kind = ConfigNode::Kind;

/// The position of the last character of the string that opens at `start`.
size_t endOfString(std::string_view text, size_t start) {
    const char quote = text[start];
    const std::string triple(3, quote);
    const bool isBlock = text.substr(start).starts_with(triple);
    for (size_t at = start + (isBlock ? 3 : 1); at < text.size(); ++at) {
        if (quote == '"' && text[at] == '\\')
            ++at;
        else if (!isBlock && (text[at] == quote || text[at] == '\n'))
            return at;
        else if (isBlock && text.substr(at).starts_with(triple))
            return text.find_first_not_of(quote, at) - 1;
    }
    return text.size();
}

/// toml++ recurses once for each part of a dotted key, with no limit of its own.
void refuseEndlessKeys(std::string_view text, const NodeMaker& maker) {
    size_t dots = 0;
    for (size_t at = 0; at < text.size(); ++at) {
        const char character = text[at];
        if (character == '"' || character == '\'')
            at = endOfString(text, at);
        else if (character == '#')
            at = text.find('\n', at) - 1;
        else if (character == '\n' || character == '=' || character == ',')
            dots = 0;
        else if (character == '.' && ++dots > configLimits::maxNesting) {
            maker.failTooDeep(1 + std::ranges::count(text.substr(0, at), '\n'));
        }
    }
}

class TomlConverter {
public:
    TomlConverter(std::string_view text, NodeMaker& maker) : text(text), maker(maker) {
        for (size_t at = 0; at < text.size(); ++at) {
            if ((text[at] & 0xc0) != 0x80) characterStarts.push_back(at);
            if (text[at] == '\n') lineStarts.push_back(characterStarts.size());
        }
        characterStarts.push_back(text.size());
    }

    ConfigNode convert(const toml::node& value, size_t depth) {
        ConfigNode node = convertUnplaced(value, depth);
        const size_t begin = offsetOf(value.source().begin);
        // A header's table, and one that dotted keys imply, start at a bracket or a key of their own.
        const bool bracketed = value.is_table()
                                   ? depth > 0 && text.substr(begin).starts_with('{')
                                   : value.is_array() && (node.items.empty() || node.items[0].extent.begin > begin);
        node.extent = {begin, begin, offsetOf(value.source().end), bracketed};
        return node;
    }

private:
    ConfigNode convertUnplaced(const toml::node& value, size_t depth) {
        const int line = value.source().begin.line;
        if (const auto* table = value.as_table()) {
            ConfigNode node = maker.make(Kind::Table, line, depth);
            for (const auto& [key, member] : *table) {
                maker.addMember(node, std::string(key.str()), key.source().begin.line, offsetOf(key.source().begin),
                                convert(member, depth + 1));
            }
            return node;
        }
        if (const auto* array = value.as_array()) {
            ConfigNode node = maker.make(Kind::List, line, depth);
            for (const toml::node& item : *array) node.items.push_back(convert(item, depth + 1));
            return node;
        }
        const size_t begin = offsetOf(value.source().begin);
        const auto typed = text.substr(begin, offsetOf(value.source().end) - begin);
        if (const auto* string = value.as_string()) {
            ConfigNode node = maker.make(Kind::Text, line, depth, string->get());
            if (typed.starts_with("'''\n") || typed.starts_with("\"\"\"\n")) ++node.textLine;
            return node;
        }
        ConfigNode node = maker.make(Kind::Literal, line, depth, std::string(typed));
        node.integer = value.value_exact<int64_t>();
        return node;
    }

    size_t offsetOf(toml::source_position place) const {
        if (!place) return 0;
        const size_t character = lineStarts[std::min<size_t>(place.line, lineStarts.size()) - 1] + place.column - 1;
        return characterStarts[std::min(character, characterStarts.size() - 1)];
    }

    std::string_view text;
    /// toml++ counts columns in characters.
    std::vector<uint32_t> characterStarts;
    std::vector<size_t> lineStarts{0};
    NodeMaker& maker;
};

/// toml++ says what it was parsing, which misleads when the error is a common mistake.
std::string hintFor(std::string_view text, const toml::parse_error& error) {
    for (auto line = error.source().begin.line; line > 1; --line) text.remove_prefix(text.find('\n') + 1);
    const auto line = text.substr(0, text.find('\n'));
    const auto message = error.description();
    if (line.contains("“") || line.contains("”") || line.contains("‘")) return " (use straight quotes, not curly ones)";
    if (line.contains("\u00a0")) return " (the line contains a no-break space)";
    if (message.contains("escape sequence")) return " (to keep backslashes, put the text in 'single quotes')";
    const bool isValue = message.contains("parsing value") || message.contains("parsing boolean") ||
                         message.contains("floating-point") || message.contains("integer");
    return isValue ? " (text needs quotes, as in \"4 GB\")" : "";
}

} // namespace

ConfigNode parseToml(std::string_view text, NodeMaker& maker) {
    refuseEndlessKeys(text, maker);
    try {
        return TomlConverter(text, maker).convert(toml::parse(text), 0);
    } catch (const toml::parse_error& error) {
        maker.fail(error.source().begin.line,
                   "invalid TOML: " + std::string(error.description()) + hintFor(text, error));
    }
}

} // namespace airlock
