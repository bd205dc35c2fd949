// The three formats. Each takes what decodeConfigText() gives, and reports an error as a
// ConfigError with its line. A key that is set twice is an error in all of them.
#pragma once

#include "engine/config/tree.h"

namespace airlock {

/// Makes the nodes of one file, and enforces the limits on size and nesting.
class NodeMaker {
public:
    explicit NodeMaker(const std::string& source) : source(std::make_shared<const std::string>(source)) {}

    /// `depth` is the number of tables and lists around it.
    ConfigNode make(ConfigNode::Kind kind, int line, size_t depth, std::string text = {});
    /// Counts `node` and all within it against the limits once more, as used at `line`.
    void countCopy(const ConfigNode& node, int line, size_t depth);
    void addMember(ConfigNode& table, const std::string& name, int line, size_t offset, ConfigNode value) const;

    [[noreturn]] void fail(int line, std::string_view problem) const;
    [[noreturn]] void failTooDeep(int line) const;

private:
    void count(ConfigNode::Kind kind, int line, size_t depth, size_t textBytes);

    std::shared_ptr<const std::string> source;
    size_t values = 0;
    size_t bytes = 0;
};

ConfigNode parseToml(std::string_view text, NodeMaker& maker);
ConfigNode parseJson(std::string_view text, NodeMaker& maker);
ConfigNode parseYaml(std::string_view text, NodeMaker& maker);

} // namespace airlock
