#include "engine/config/tree_text.h"

#include "engine/base/text.h"
#include "engine/config/edit/splices.h"

namespace airlock {
namespace {

/// A number in any other notation than plain decimal becomes text, which every numeric key accepts.
bool isPlainLiteral(const ConfigNode& node) {
    const auto& text = node.text;
    const bool isDecimal = !text.empty() && text.size() < 19 && text.find_first_not_of("0123456789") == text.npos &&
                           (text == "0" || text.front() != '0');
    return node.kind != ConfigNode::Kind::Text && (text == "true" || text == "false" || isDecimal);
}

std::string inlineText(const ConfigNode& node, ConfigFormat format, const std::string& indent = "") {
    if (node.isScalar()) return isPlainLiteral(node) ? node.text : renderValue(node.text, ConfigFormat::Json);
    std::vector<std::string> parts;
    for (const auto& item : node.items) parts.push_back(inlineText(item, format, indent));
    if (node.kind == ConfigNode::Kind::List) return "[" + join(parts) + "]";
    const bool isJson = format == ConfigFormat::Json;
    for (const auto& [name, member] : node.members) {
        if (member.kind != ConfigNode::Kind::Null)
            parts.push_back(renderKey(name, format) + (isJson ? ": " : " = ") +
                            inlineText(member, format, indent + "  "));
    }
    if (parts.empty()) return "{}";
    return isJson ? "{\n  " + indent + join(parts, ",\n  " + indent) + "\n" + indent + "}" : "{ " + join(parts) + " }";
}

std::string tomlTable(const ConfigNode& table, const std::string& key) {
    std::string values;
    std::string tables;
    for (const auto& [name, member] : table.members) {
        const auto part = renderKey(name, ConfigFormat::Toml);
        if (member.kind == ConfigNode::Kind::Table) {
            tables += tomlTable(member, key.empty() ? part : key + "." + part);
        } else if (member.kind != ConfigNode::Kind::Null) {
            values += part + " = " + inlineText(member, ConfigFormat::Toml) + "\n";
        }
    }
    const bool needsHeader = !key.empty() && (!values.empty() || tables.empty());
    return (needsHeader ? "\n[" + key + "]\n" : "") + values + tables;
}

} // namespace

std::string treeAsToml(const ConfigNode& root) {
    const auto text = tomlTable(root, "");
    return text.substr(text.starts_with('\n') ? 1 : 0);
}

std::string treeAsJson(const ConfigNode& root) {
    return inlineText(root, ConfigFormat::Json) + "\n";
}

} // namespace airlock
