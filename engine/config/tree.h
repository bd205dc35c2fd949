// A config's content, whatever format it was written in. Every value knows its file and line.
#pragma once

#include "engine/policy/policy.h"

#include <map>
#include <memory>

namespace airlock {

struct ConfigNode {
    enum class Kind {
        Null,
        Text,
        /// A number, a boolean or a date.
        Literal,
        /// Unquoted in YAML: the key decides whether it is text.
        Word,
        List,
        Table,
    };

    Kind kind = Kind::Null;
    std::shared_ptr<const std::string> source;
    /// The line of its key, if it has one.
    int line = 0;
    /// Where text starts: for a block of lines, below the key.
    int textLine = 0;
    /// A Literal is as it was typed, so 3.10 stays 3.10.
    std::string text;
    /// Set where `text` may be in another notation than decimal.
    std::optional<int64_t> integer;
    std::vector<ConfigNode> items;
    std::map<std::string, ConfigNode, std::less<>> members;

    /// Its position in its file's normalised text, in bytes.
    struct Extent {
        /// For an item of a list, the same as `begin`.
        size_t key = 0;
        size_t begin = 0;
        size_t end = 0;
        /// A list or a table in [ ] or { }.
        bool bracketed = false;
    } extent;

    bool isScalar() const { return kind != Kind::Null && kind != Kind::List && kind != Kind::Table; }
    Origin origin() const { return {source ? *source : "", line}; }
};

/// Merges `upper` into `lower`: tables merge, lists are joined, other values replace, and null
/// changes nothing. Values of different shapes are a ConfigError, as one would be silently lost.
void mergeInto(ConfigNode& lower, ConfigNode upper, const std::string& key = "");

/// "parent.name", with the name quoted if TOML would need that.
std::string joinKey(std::string_view parent, std::string_view name);
/// In quotes, and cut short if it is long.
std::string inQuotes(std::string_view text);
/// "FILE:LINE"
std::string describePlace(const Origin& origin);
/// "FILE:LINE: KEY: PROBLEM", safe to print. The key may be empty.
std::string describeProblem(const Origin& origin, std::string_view key, std::string_view problem);
[[noreturn]] void throwConfigError(const Origin& origin, std::string_view key, std::string_view problem);

} // namespace airlock
