// One key of a config, read as the type that it should have.
//
// Whatever does not fit is a ConfigError that gives the file, the line, the key and what was
// expected. A key that is absent or null is a Field too: it is false, holds no items or members, and
// is reported as missing when its value is asked for.
#pragma once

#include "engine/config/config.h"
#include "engine/config/tree.h"

#include <initializer_list>
#include <span>

namespace airlock {

class Field {
public:
    using Words = std::initializer_list<std::string_view>;

    /// The whole file. Both arguments must outlive every Field.
    Field(const ConfigNode& root, std::vector<std::string>& warnings);

    explicit operator bool() const { return isSet; }
    bool isTable() const { return isSet && node->kind == ConfigNode::Kind::Table; }
    bool isList() const { return isSet && node->kind == ConfigNode::Kind::List; }
    const std::string& name() const { return ownName; }
    const std::string& key() const { return dottedKey; }
    Origin origin() const { return node->origin(); }
    /// The location of the first line of its text.
    Origin textOrigin() const { return {origin().source, node->textLine}; }

    Field operator[](std::string_view member) const;
    /// The members that are set, sorted by name.
    std::vector<Field> members() const;
    /// The members that are written as null, which members() omits.
    std::vector<Field> nullMembers() const;
    /// `example` shows one item, for the error.
    std::vector<Field> items(std::string_view example) const;
    /// The named entries that are not disabled. Each may contain `enabled` and `keys`.
    std::vector<Field> enabledEntries(Words keys) const;

    /// The same key, but an unknown key anywhere beneath it is an error, and not a warning.
    Field strict() const;
    void allowKeys(Words keys) const { checkKeys(keys); }
    void reportUnknown(std::span<const std::string_view> known) const;

    /// Quoted text. It may be empty, and has no NUL.
    const std::string& text() const;
    const std::string& nonEmptyText(std::string_view expected) const;
    /// Text, or a number or a boolean as it was typed.
    const std::string& spelling(std::string_view expected) const;
    bool boolean(bool fallback) const;
    unsigned integer(unsigned least, unsigned most) const;
    /// `whyMost` is put after the upper limit in the error.
    uint64_t size(uint64_t least, uint64_t most, std::string_view whyMost = "") const;
    Substitutable substitutable() const;
    Variables variables() const;
    /// Fails unless `variable` is a valid name for an environment variable.
    void checkVariableName(std::string_view variable) const;

    template <typename Value>
    Value choice(Value fallback, std::initializer_list<std::pair<std::string_view, Value>> choices) const {
        if (!isSet) return fallback;
        std::vector<std::string_view> words;
        for (const auto& choice : choices) words.push_back(choice.first);
        return choices.begin()[positionAmong(words)].second;
    }

    void warn(std::string_view problem) const;
    [[noreturn]] void fail(std::string_view problem) const;
    /// "expected `what`, found ..."
    [[noreturn]] void failExpecting(std::string_view what) const;

private:
    const ConfigNode& table() const;
    void checkKeys(std::span<const std::string_view> keys) const;
    size_t positionAmong(std::span<const std::string_view> words) const;

    /// For an absent key, the nearest table around it.
    const ConfigNode* node;
    std::vector<std::string>* warnings;
    std::string ownName;
    std::string dottedKey;
    bool isSet = true;
    bool isStrict = false;
};

} // namespace airlock
