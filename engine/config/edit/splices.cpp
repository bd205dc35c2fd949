#include "engine/config/edit/splices.h"

#include <kj/encoding.h>

#include <algorithm>
#include <cstdio>

namespace airlock {
namespace {

using Format = ConfigFormat;

/// With only the escapes that TOML, JSON and YAML share.
std::string inEscapes(std::string_view text) {
    std::string result = "\"";
    for (const char32_t code : kj::encodeUtf32(kj::arrayPtr(text.data(), text.size()))) {
        if (code == '"' || code == '\\') {
            result += {'\\', static_cast<char>(code)};
        } else if (code == '\n') {
            result += "\\n";
        } else if (code < ' ' || (code >= 0x7f && code <= 0xa0) || code == 0x2028 || code == 0x2029 || code == 0xfeff) {
            char escape[8];
            std::snprintf(escape, sizeof escape, "\\u%04x", static_cast<unsigned>(code));
            result += escape;
        } else {
            result += kj::decodeUtf32(kj::arrayPtr(&code, 1)).cStr();
        }
    }
    return result + '"';
}

bool suitsTomlBlock(std::string_view text) {
    const auto isControl = [](unsigned char byte) {
        return (byte < ' ' && byte != '\n' && byte != '\t') || byte == 127;
    };
    return text.ends_with('\n') && !text.contains("'''") && std::ranges::none_of(text, isControl);
}

/// In file order.
std::vector<const ConfigNode*> childrenOf(const ConfigNode& node) {
    std::vector<const ConfigNode*> children;
    for (const auto& item : node.items) children.push_back(&item);
    for (const auto& [name, member] : node.members) children.push_back(&member);
    std::ranges::sort(children, {}, [](const ConfigNode* child) { return child->extent.key; });
    return children;
}

/// The comma that follows a value, past any comments; npos if there is none.
size_t commaAfter(const std::string& text, size_t at) {
    while ((at = text.find_first_not_of(" \t\n", at)) != text.npos && text[at] == '#') at = text.find('\n', at);
    return at != text.npos && text[at] == ',' ? at : text.npos;
}

Candidates insertInBrackets(const ParsedText& parsed, const ConfigNode& node, const std::string& entry) {
    const auto children = childrenOf(node);
    if (children.empty()) {
        const size_t inside = parsed.text.find_first_of("[{", node.extent.begin) + 1;
        return {parsed.replaced(inside, inside, entry)};
    }
    const auto& last = children.back()->extent;
    const size_t next = parsed.nextLine(last.end);
    if (next >= node.extent.end) return {parsed.replaced(last.end, last.end, ", " + entry)};

    // The bracket has a line of its own, so the entry gets one too.
    const size_t comma = commaAfter(parsed.text, last.end);
    const auto line = parsed.indentAt(last.key) + entry + (comma == std::string::npos ? "\n" : ",\n");
    auto text = parsed.replaced(next, next, line);
    if (comma == std::string::npos) text.insert(last.end, ",");
    return {text, parsed.replaced(last.end, last.end, ", " + entry)};
}

Candidates removeInBrackets(const ParsedText& parsed, const ConfigNode& node, const ConfigNode& child) {
    auto text = parsed.text;
    const size_t comma = commaAfter(text, child.extent.end);
    size_t begin = child.extent.key;
    size_t end = child.extent.end;
    if (comma != text.npos) text.erase(comma, text[comma + 1] == ' ' && text[comma + 2] != '#' ? 2 : 1);
    const size_t after = text.find_first_not_of(" \t", end);
    if (parsed.lineStart(begin) + parsed.indentAt(begin).size() == begin && text[after] == '\n') {
        begin = parsed.lineStart(begin);
        end = after + 1;
    }
    text.erase(begin, end - begin);

    const auto children = childrenOf(node);
    if (comma == text.npos && children.size() > 1 && children.back() == &child) {
        const size_t before = commaAfter(text, children[children.size() - 2]->extent.end);
        if (before != text.npos) text.erase(before, before + 2 == begin && text[before + 1] == ' ' ? 2 : 1);
    }
    return {text};
}

/// `key` leads from a table in brackets to the value.
std::string bracketedEntry(Keys key, const std::string& value, Format format) {
    const auto name = renderKey(key.front(), format);
    if (key.size() == 1) return name + (format == Format::Toml ? " = " : ": ") + value;
    const auto rest = bracketedEntry(key.subspan(1), value, format);
    return format == Format::Toml ? name + "." + rest : name + ": {" + rest + "}";
}

std::string yamlLines(Keys key, const std::string& value, const std::string& indent) {
    const auto start = indent + renderKey(key.front(), Format::Yaml);
    return key.size() == 1 ? start + ": " + value + "\n"
                           : start + ":\n" + yamlLines(key.subspan(1), value, indent + "  ");
}

std::string removeLines(const ParsedText& parsed, const ConfigNode& node) {
    return parsed.replaced(parsed.lineStart(node.extent.key), parsed.nextLine(node.extent.end - 1), "");
}

} // namespace

std::string ParsedText::replaced(size_t begin, size_t end, std::string_view with) const {
    begin = std::min(begin, text.size());
    return std::string(text).replace(begin, std::max(begin, end) - begin, with);
}

size_t ParsedText::lineStart(size_t at) const {
    return at == 0 ? 0 : text.rfind('\n', at - 1) + 1;
}

size_t ParsedText::nextLine(size_t at) const {
    return std::min(text.find('\n', at), text.size() - 1) + 1;
}

std::string ParsedText::indentAt(size_t at) const {
    const size_t start = lineStart(at);
    return text.substr(start, text.find_first_not_of(" \t", start) - start);
}

const ConfigNode* findNode(const ConfigNode& root, Keys key) {
    const ConfigNode* node = &root;
    for (const auto& name : key) {
        const auto found = node->members.find(name);
        if (found == node->members.end()) return nullptr;
        node = &found->second;
    }
    return node;
}

std::string renderValue(const EditValue& value, Format format) {
    if (const auto* flag = std::get_if<bool>(&value)) return *flag ? "true" : "false";
    if (const auto* number = std::get_if<int64_t>(&value)) return std::to_string(*number);
    if (const auto* text = std::get_if<std::string>(&value)) {
        return format == Format::Toml && suitsTomlBlock(*text) ? "'''\n" + *text + "'''" : inEscapes(*text);
    }
    std::string list;
    for (const auto& item : std::get<std::vector<std::string>>(value))
        list += (list.empty() ? "" : ", ") + inEscapes(item);
    return "[" + list + "]";
}

std::string renderKey(const std::string& name, Format format) {
    const bool isBare = joinKey("", name) == name;
    const bool isWord = isBare && name[0] >= 'a' && name != "null";
    return (format == Format::Toml && isBare) || (format == Format::Yaml && isWord) ? name : inEscapes(name);
}

Candidates insertKey(const ParsedText& parsed, Keys key, const EditValue& value) {
    const auto rendered = renderValue(value, parsed.format);
    // The deepest table on the way. In TOML one that only dotted keys imply has no brackets to write in.
    size_t depth = key.size() - 1;
    const ConfigNode* table = nullptr;
    for (; depth > 0; --depth) {
        table = findNode(parsed.root, key.first(depth));
        if (table && (parsed.format != Format::Toml || table->extent.bracketed)) break;
    }
    if (depth == 0) table = &parsed.root;
    const auto rest = key.subspan(depth);

    if (table->extent.bracketed) return insertInBrackets(parsed, *table, bracketedEntry(rest, rendered, parsed.format));
    if (parsed.format == Format::Toml) return insertTomlStatement(parsed, key, rendered);
    if (parsed.format == Format::Json) return {"{\n  " + bracketedEntry(key, rendered, parsed.format) + "\n}\n"};
    if (table->members.empty()) return {parsed.text + yamlLines(rest, rendered, "")};
    const auto& last = childrenOf(*table).back()->extent;
    const size_t next = parsed.nextLine(last.end - 1);
    return {parsed.replaced(next, next, yamlLines(rest, rendered, parsed.indentAt(last.key)))};
}

Candidates removeKey(const ParsedText& parsed, Keys key) {
    const auto& node = *findNode(parsed.root, key);
    const auto& table = *findNode(parsed.root, key.first(key.size() - 1));
    if (table.extent.bracketed) return removeInBrackets(parsed, table, node);
    return parsed.format == Format::Toml ? removeTomlStatements(parsed, key) : Candidates{removeLines(parsed, node)};
}

Candidates appendItem(const ParsedText& parsed, const ConfigNode& list, const std::string& item) {
    if (list.extent.bracketed) return insertInBrackets(parsed, list, inEscapes(item));
    if (list.items.empty()) return {};
    const auto& last = list.items.back().extent;
    const size_t next = parsed.nextLine(last.end - 1);
    return {parsed.replaced(next, next, parsed.indentAt(last.begin) + "- " + inEscapes(item) + "\n")};
}

Candidates removeItem(const ParsedText& parsed, const ConfigNode& list, size_t position) {
    const auto& item = list.items.at(position);
    if (list.extent.bracketed) return removeInBrackets(parsed, list, item);
    auto text = removeLines(parsed, item);
    const size_t colon = text.find(':', list.extent.key);
    if (list.items.size() == 1 && colon != text.npos) text.insert(colon + 1, " []");
    return {text};
}

} // namespace airlock
