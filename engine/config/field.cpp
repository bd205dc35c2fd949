#include "engine/config/field.h"

#include "engine/base/text.h"
#include "engine/config/config_limits.h"
#include "engine/config/size.h"
#include "engine/config/spelling.h"
#include "engine/config/substitution.h"

#include <algorithm>
#include <charconv>

namespace airlock {
namespace {

using Kind = ConfigNode::Kind;

std::string describeValue(const ConfigNode& node) {
    switch (node.kind) {
    case Kind::Null: return "nothing";
    case Kind::List: return "a list";
    case Kind::Table: return "a table";
    case Kind::Literal: return node.text;
    default: return inQuotes(node.text);
    }
}

/// Entries' names end up in paths, logs and on the screen.
bool isLegalEntryName(const std::string& name) {
    return !name.empty() && name.size() <= configLimits::maxEntryNameBytes && name != "." && name != ".." &&
           !name.contains('/') && printable(name) == name;
}

} // namespace

Field::Field(const ConfigNode& root, std::vector<std::string>& warnings) : node(&root), warnings(&warnings) {}

const ConfigNode& Field::table() const {
    if (node->kind != Kind::Table) failExpecting("a table");
    return *node;
}

Field Field::operator[](std::string_view member) const {
    Field child = *this;
    child.ownName = member;
    child.dottedKey = joinKey(dottedKey, member);
    child.isSet = false;
    if (!isSet) return child;
    if (const auto found = table().members.find(member); found != node->members.end()) {
        child.node = &found->second;
        child.isSet = found->second.kind != Kind::Null;
    }
    return child;
}

std::vector<Field> Field::members() const {
    std::vector<Field> result;
    if (!isSet) return result;
    for (const auto& [name, member] : table().members) {
        if (member.kind != Kind::Null) result.push_back((*this)[name]);
    }
    return result;
}

std::vector<Field> Field::nullMembers() const {
    std::vector<Field> result;
    if (!isSet) return result;
    for (const auto& [name, member] : table().members) {
        if (member.kind == Kind::Null) result.push_back((*this)[name]);
    }
    return result;
}

std::vector<Field> Field::items(std::string_view example) const {
    if (!isSet) return {};
    if (node->kind != Kind::List) failExpecting("a list, such as [" + std::string(example) + "]");
    std::vector<Field> result(node->items.size(), *this);
    for (size_t at = 0; at < result.size(); ++at) result[at].node = &node->items[at];
    return result;
}

std::vector<Field> Field::enabledEntries(Words keys) const {
    std::vector<std::string_view> known(keys);
    known.emplace_back("enabled");
    const auto example = "[" + dottedKey + ".NAME]";
    if (isSet && !isTable()) failExpecting("named entries, such as " + example);

    std::vector<Field> enabled;
    for (Field& entry : members()) {
        if (!entry.isTable()) entry.fail("expected a table; keys go in a named entry, such as " + example);
        if (!isLegalEntryName(entry.name())) {
            entry.fail("expected a name of 1 to " + std::to_string(configLimits::maxEntryNameBytes) +
                       " bytes that could name a file: no slash and no control character");
        }
        entry.checkKeys(known);
        if (entry["enabled"].boolean(true)) enabled.push_back(std::move(entry));
    }
    return enabled;
}

Field Field::strict() const {
    Field copy = *this;
    copy.isStrict = true;
    return copy;
}

void Field::checkKeys(std::span<const std::string_view> keys) const {
    if (!isSet) return;
    for (const auto& [name, member] : table().members) {
        if (std::ranges::find(keys, name) == keys.end()) (*this)[name].reportUnknown(keys);
    }
}

void Field::reportUnknown(std::span<const std::string_view> known) const {
    // In TOML, a key belongs to the last table above it, even after an empty line.
    const auto advice =
        ownName == "presets" ? "it belongs at the top of the file, before any table" : suggestWord(ownName, known);
    if (isStrict) fail("unknown key; " + advice);
    warn("unknown key; " + advice);
}

const std::string& Field::spelling(std::string_view expected) const {
    if (!isSet || !node->isScalar()) failExpecting(expected);
    if (node->text.contains('\0')) fail("expected text without a NUL character");
    return node->text;
}

const std::string& Field::text() const {
    if (isSet && node->kind == Kind::Literal) failExpecting("text in quotes");
    return spelling("text");
}

const std::string& Field::nonEmptyText(std::string_view expected) const {
    if (spelling(expected).empty() || node->kind == Kind::Literal) failExpecting(expected);
    return node->text;
}

bool Field::boolean(bool fallback) const {
    if (!isSet) return fallback;
    const std::string word = lowerCase(spelling("true or false"));
    if (word == "true" || word == "yes" || word == "on") return true;
    if (word == "false" || word == "no" || word == "off") return false;
    failExpecting("true or false");
}

unsigned Field::integer(unsigned least, unsigned most) const {
    const auto expected = "a whole number from " + std::to_string(least) + " to " + std::to_string(most);
    std::string_view digits = spelling(expected);
    if (digits.ends_with(".0")) digits.remove_suffix(2); // as programs that write JSON may give it
    int64_t number = node->integer.value_or(0);
    if (!node->integer) {
        const auto [end, error] = std::from_chars(digits.begin(), digits.end(), number);
        if (error != std::errc() || end != digits.end()) failExpecting(expected);
    }
    if (number < least || number > most) failExpecting(expected);
    return number;
}

uint64_t Field::size(uint64_t least, uint64_t most, std::string_view whyMost) const {
    constexpr std::string_view expected = R"(a size such as "512 MB" or "1.5 GB")";
    const std::string typed = node->integer ? std::to_string(*node->integer) : spelling(expected);
    const auto bytes = parseSize(typed);
    if (!bytes) failExpecting(expected);
    if (*bytes > most) failExpecting("at most " + formatSize(most) + std::string(whyMost));
    if (*bytes < least) {
        const bool lacksUnit = typed.find_first_not_of("0123456789. ") == std::string::npos;
        failExpecting("at least " + formatSize(least) + (lacksUnit ? " (a number without a unit is bytes)" : ""));
    }
    return *bytes;
}

Substitutable Field::substitutable() const {
    Substitutable value{spelling("text, a number, or true or false"), dottedKey, origin()};
    checkSubstitutionSyntax(value);
    return value;
}

void Field::checkVariableName(std::string_view variable) const {
    constexpr std::string_view others = "0123456789.-";
    const auto isLetter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; };
    if (variable.empty() || !isLetter(variable.front()) ||
        !std::ranges::all_of(variable, [&](char c) { return isLetter(c) || others.contains(c); })) {
        fail("expected a variable's name: a letter or _, then letters, digits, _, . or -");
    }
}

Variables Field::variables() const {
    // Not failExpecting(), which would show a value that may be a secret.
    if (isSet && !isTable()) fail("expected a table of names and their values");
    Variables result;
    for (const Field& variable : members()) {
        variable.checkVariableName(variable.name());
        result.emplace(variable.name(), variable.substitutable());
    }
    return result;
}

size_t Field::positionAmong(std::span<const std::string_view> words) const {
    const auto found = std::ranges::find(words, node->text);
    if (node->isScalar() && found != words.end()) return found - words.begin();
    std::string list;
    for (const std::string_view word : words) list += (list.empty() ? "" : ", ") + inQuotes(word);
    const auto close = closestWord(node->text, words);
    fail("expected one of " + list + ", found " + describeValue(*node) +
         (close ? "; did you mean " + inQuotes(*close) + "?" : ""));
}

void Field::warn(std::string_view problem) const {
    warnings->push_back(describeProblem(origin(), dottedKey, problem));
}

void Field::fail(std::string_view problem) const {
    throwConfigError(origin(), dottedKey, problem);
}

void Field::failExpecting(std::string_view what) const {
    if (!isSet) fail("missing; expected " + std::string(what));
    fail("expected " + std::string(what) + ", found " + describeValue(*node));
}

} // namespace airlock
