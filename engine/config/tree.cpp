#include "engine/config/tree.h"

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace airlock {
namespace {

constexpr size_t maxQuotedBytes = 120;

std::string shapeOf(const ConfigNode& node) {
    if (node.isScalar()) return "a single value";
    return node.kind == ConfigNode::Kind::List ? "a list" : "a table";
}

} // namespace

void mergeInto(ConfigNode& lower, ConfigNode upper, const std::string& key) {
    using Kind = ConfigNode::Kind;
    if (lower.kind == Kind::Null || (lower.isScalar() && upper.isScalar())) {
        lower = std::move(upper);
        return;
    }
    if (upper.kind == Kind::Null) return;
    if (lower.kind != upper.kind) {
        throwConfigError(upper.origin(), key,
                         "it is " + shapeOf(upper) + " here but " + shapeOf(lower) + " at " +
                             describePlace(lower.origin()) + "; expected the same in both");
    }
    lower.source = upper.source;
    lower.line = upper.line;
    for (ConfigNode& item : upper.items) lower.items.push_back(std::move(item));
    for (auto& [name, member] : upper.members) mergeInto(lower.members[name], std::move(member), joinKey(key, name));
}

std::string joinKey(std::string_view parent, std::string_view name) {
    constexpr std::string_view bare = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_";
    const bool isBare = !name.empty() && name.size() <= maxQuotedBytes && name.find_first_not_of(bare) == name.npos;
    return std::string(parent) + (parent.empty() ? "" : ".") + (isBare ? std::string(name) : inQuotes(name));
}

std::string inQuotes(std::string_view text) {
    return '"' + std::string(text.substr(0, maxQuotedBytes)) + (text.size() > maxQuotedBytes ? "...\"" : "\"");
}

std::string describePlace(const Origin& origin) {
    return origin.line > 0 ? origin.source + ":" + std::to_string(origin.line) : origin.source;
}

std::string describeProblem(const Origin& origin, std::string_view key, std::string_view problem) {
    return printable(describePlace(origin) + ": " + std::string(key) + (key.empty() ? "" : ": ") +
                     std::string(problem));
}

void throwConfigError(const Origin& origin, std::string_view key, std::string_view problem) {
    throw ConfigError(describeProblem(origin, key, problem), origin.source, origin.line);
}

} // namespace airlock
