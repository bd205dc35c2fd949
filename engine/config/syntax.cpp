#include "engine/config/syntax.h"

#include "engine/base/text.h"
#include "engine/config/config_limits.h"

namespace airlock {

ConfigNode NodeMaker::make(ConfigNode::Kind kind, int line, size_t depth, std::string text) {
    count(kind, line, depth, text.size());
    return {.kind = kind, .source = source, .line = line, .textLine = line, .text = std::move(text)};
}

void NodeMaker::countCopy(const ConfigNode& node, int line, size_t depth) {
    count(node.kind, line, depth, node.text.size());
    for (const ConfigNode& item : node.items) countCopy(item, line, depth + 1);
    for (const auto& [name, member] : node.members) {
        bytes += name.size();
        countCopy(member, line, depth + 1);
    }
}

void NodeMaker::addMember(ConfigNode& table, const std::string& name, int line, size_t offset, ConfigNode value) const {
    value.extent.key = offset;
    value.line = line;
    const auto [member, isNew] = table.members.try_emplace(name, std::move(value));
    if (!isNew) {
        fail(line, "the key " + inQuotes(name) + " is already set on line " + std::to_string(member->second.line) +
                       "; expected each key once");
    }
}

void NodeMaker::fail(int line, std::string_view problem) const {
    throwConfigError({*source, line}, "", problem);
}

void NodeMaker::failTooDeep(int line) const {
    fail(line, "tables and lists are nested deeper than the limit of " + std::to_string(configLimits::maxNesting));
}

void NodeMaker::count(ConfigNode::Kind kind, int line, size_t depth, size_t textBytes) {
    const bool nests = kind == ConfigNode::Kind::List || kind == ConfigNode::Kind::Table;
    if (nests && depth >= configLimits::maxNesting) failTooDeep(line);
    if (++values > configLimits::maxValues) {
        fail(line, "the file has more than the limit of " + std::to_string(configLimits::maxValues) + " values");
    }
    bytes += textBytes;
    if (bytes > configLimits::maxFileBytes) {
        fail(line, "the file expands to more than the limit of " + formatSize(configLimits::maxFileBytes));
    }
}

} // namespace airlock
