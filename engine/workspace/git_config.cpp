#include "engine/workspace/git_config.h"

#include <algorithm>
#include <map>
#include <ranges>
#include <stdexcept>
#include <utility>

namespace airlock {
namespace {

bool isConfigSpace(char character) {
    return character == ' ' || character == '\t' || character == '\n' || character == '\r';
}

bool isAsciiLetter(char character) {
    return (character >= 'a' && character <= 'z') || (character >= 'A' && character <= 'Z');
}

bool isKeyCharacter(char character) {
    return isAsciiLetter(character) || (character >= '0' && character <= '9') || character == '-';
}

char lowerAscii(char character) {
    return isAsciiLetter(character) ? static_cast<char>(character | 0x20) : character;
}

class GitConfigParser {
public:
    explicit GitConfigParser(std::string_view text) : text(text), at(text.starts_with("\xef\xbb\xbf") ? 3 : 0) {}

    GitConfigText parse() {
        const size_t nul = text.find('\0');
        bool isValid = true;
        while (isValid && at < text.size() && at <= nul) {
            const size_t begin = at;
            const char first = next();
            if (first == '#' || first == ';') {
                skipLine();
            } else if (!isConfigSpace(first)) {
                isValid = first == '[' ? readHeader(begin) : readEntry(first, begin);
            }
        }
        if (!isValid || nul != text.npos) {
            const auto before = text.substr(0, std::min(at - 1, nul));
            result.error = "line " + std::to_string(std::ranges::count(before, '\n') + 1) + " is not valid";
        }
        return std::move(result);
    }

private:
    /// The end of the text reads as a line break.
    char next() {
        if (text.substr(at).starts_with("\r\n")) ++at;
        return at < text.size() ? text[at++] : '\n';
    }

    void skipLine() {
        while (next() != '\n') {
        }
    }

    size_t withIndent(size_t begin) const {
        size_t start = begin;
        while (start > 0 && (text[start - 1] == ' ' || text[start - 1] == '\t')) --start;
        return start == 0 || text[start - 1] == '\n' ? start : begin;
    }

    bool readHeader(size_t begin) {
        std::string name;
        char character = next();
        for (; isKeyCharacter(character) || character == '.'; character = next()) name += lowerAscii(character);
        if (character != ']') {
            if (!isConfigSpace(character)) return false;
            while (character != '\n' && isConfigSpace(character)) character = next();
            if (character != '"') return false;
            name += '.';
            while ((character = next()) != '"') {
                if (character == '\\') character = next();
                if (character == '\n') return false;
                name += character;
            }
            if (next() != ']') return false;
        }
        if (name.empty() || name.starts_with('.')) return false;
        result.sections.push_back({std::move(name), withIndent(begin), at, result.entries.size()});
        return true;
    }

    bool readEntry(char character, size_t begin) {
        if (!isAsciiLetter(character)) return false;
        GitConfigEntry entry{.key = result.sections.empty() ? "" : result.sections.back().name + ".",
                             .begin = withIndent(begin)};
        for (; isKeyCharacter(character); character = next()) entry.key += lowerAscii(character);
        while (character == ' ' || character == '\t') character = next();
        if (character != '\n' && (character != '=' || !readValue(entry.value.emplace()))) return false;
        entry.end = at;
        // A long subsection is repeated in each of its keys.
        keyBytes += entry.key.size();
        if (!result.sections.empty())
            result.entries.push_back(std::move(entry)); // git ignores a key outside any section
        return keyBytes <= 16 * maxGitConfigBytes;
    }

    bool readValue(std::string& value) {
        constexpr std::string_view escapes = "tbn\\\"";
        constexpr std::string_view meanings = "\t\b\n\\\"";
        bool isQuoted = false;
        std::string spaces;
        for (char character = next(); character != '\n'; character = next()) {
            if (!isQuoted && (character == '#' || character == ';')) {
                skipLine();
                break;
            }
            if (!isQuoted && isConfigSpace(character)) {
                if (!value.empty()) spaces += character;
                continue;
            }
            value += spaces;
            spaces.clear();
            if (character == '"') {
                isQuoted = !isQuoted;
            } else if (character != '\\') {
                value += character;
            } else if (character = next(); character != '\n') {
                if (!escapes.contains(character)) return false;
                value += meanings[escapes.find(character)];
            }
        }
        return !isQuoted;
    }

    std::string_view text;
    size_t at;
    size_t keyBytes = 0;
    GitConfigText result;
};

std::string withEscapes(std::string_view text, bool isValue) {
    std::string escaped;
    for (const char character : text) {
        const bool isControl = isValue && (character == '\n' || character == '\t' || character == '\b');
        if (isControl || character == '"' || character == '\\') escaped += '\\';
        escaped += !isControl ? character : character == '\n' ? 'n' : character == '\t' ? 't' : 'b';
    }
    return escaped;
}

std::string sectionOf(const std::string& key) {
    return key.substr(0, key.rfind('.'));
}

std::string headerFor(const std::string& section) {
    const auto dot = section.find('.');
    if (dot == section.npos) return "[" + section + "]\n";
    return "[" + section.substr(0, dot) + " \"" + withEscapes(section.substr(dot + 1), false) + "\"]\n";
}

std::string linesFor(const GitConfigChange& change) {
    std::string lines;
    for (const auto& value : change.values) {
        lines += "\t" + change.key.substr(change.key.rfind('.') + 1);
        if (value) {
            const bool needsQuotes =
                value->starts_with(' ') || value->ends_with(' ') || value->find_first_of("#;\r") != value->npos;
            const std::string quote = needsQuotes ? "\"" : "";
            lines += " = " + quote + withEscapes(*value, true) + quote;
        }
        lines += '\n';
    }
    return lines;
}

void appendLines(std::string& text, const std::string& lines) {
    if (lines.empty()) return;
    // A trailing backslash would join the last line to the first new one.
    if (text.ends_with('\\')) text += '\n';
    if (!text.empty() && (!text.ends_with('\n') || text.ends_with("\\\n") || text.ends_with("\\\r\n"))) text += '\n';
    text += lines;
}

std::map<std::string, std::vector<GitValue>> meaningOf(const GitConfigText& config) {
    std::map<std::string, std::vector<GitValue>> values;
    for (const auto& entry : config.entries) values[entry.key].push_back(entry.value);
    return values;
}

class GitConfigEditor {
public:
    GitConfigEditor(std::string_view text, const std::vector<GitConfigChange>& changes)
        : text(text), config(GitConfigText::parse(text)), meaning(meaningOf(config)) {
        for (const auto& change : changes) {
            if (meaning.contains(change.key)) {
                replacements[change.key] = linesFor(change);
            } else if (!change.values.empty()) {
                const auto section = sectionOf(change.key);
                if (!additions.contains(section)) sectionOrder.push_back(section);
                additions[section] += linesFor(change);
            }
            meaning[change.key] = change.values;
        }
        std::erase_if(meaning, [](const auto& entry) { return entry.second.empty(); });
    }

    std::string edit() {
        std::string result(text.substr(0, config.sections.empty() ? text.size() : config.sections.front().begin));
        for (size_t index = 0; index < config.sections.size(); ++index) result += editSection(index);
        for (const auto& section : sectionOrder) {
            if (additions.contains(section)) appendLines(result, headerFor(section) + additions[section]);
        }
        const auto reread = GitConfigText::parse(result);
        if (!reread.error.empty() || meaningOf(reread) != meaning)
            throw std::runtime_error(reread.error.empty() ? "it cannot be edited safely" : reread.error);
        return result;
    }

private:
    std::string editSection(size_t index) {
        const auto& section = config.sections[index];
        const bool isLast = index + 1 == config.sections.size();
        const size_t entriesEnd = isLast ? config.entries.size() : config.sections[index + 1].firstEntry;
        std::string edited(text.substr(section.begin, section.headerEnd - section.begin));
        size_t copied = section.headerEnd;
        for (size_t at = section.firstEntry; at < entriesEnd; ++at) {
            const auto& entry = config.entries[at];
            const auto replacement = replacements.find(entry.key);
            const bool stays = replacement == replacements.end();
            edited += text.substr(copied, (stays ? entry.end : entry.begin) - copied);
            if (!stays) edited += std::exchange(replacement->second, "");
            copied = entry.end;
        }
        if (const auto added = additions.extract(section.name)) appendLines(edited, added.mapped());
        edited += text.substr(copied, (isLast ? text.size() : config.sections[index + 1].begin) - copied);
        const auto body = std::string_view(edited).substr(section.headerEnd - section.begin);
        const bool isEmptied = entriesEnd > section.firstEntry && std::ranges::all_of(body, isConfigSpace);
        return isEmptied ? "" : edited;
    }

    std::string_view text;
    GitConfigText config;
    /// The keys and values that the edited text must parse to.
    std::map<std::string, std::vector<GitValue>> meaning;
    /// The new lines: replacements by key, and additions by section.
    std::map<std::string, std::string> replacements;
    std::map<std::string, std::string> additions;
    std::vector<std::string> sectionOrder;
};

} // namespace

GitConfigText GitConfigText::parse(std::string_view text) {
    return GitConfigParser(text).parse();
}

std::optional<std::string> GitConfigText::valueOf(std::string_view key) const {
    for (const auto& entry : std::views::reverse(entries)) {
        if (entry.key == key) return entry.value.value_or("true");
    }
    return std::nullopt;
}

std::string withoutOptionalPrefix(std::string_view value) {
    constexpr std::string_view prefix = ":(optional)";
    return std::string(value.substr(value.starts_with(prefix) ? prefix.size() : 0));
}

std::vector<GitConfigChange> valuesByKey(const GitConfigText& config) {
    std::vector<GitConfigChange> keys;
    std::map<std::string_view, size_t> positions;
    for (const auto& entry : config.entries) {
        const auto [position, isNew] = positions.emplace(entry.key, keys.size());
        if (isNew) keys.push_back({entry.key});
        keys[position->second].values.push_back(entry.value);
    }
    return keys;
}

std::string applyGitConfigChanges(std::string_view text, const std::vector<GitConfigChange>& changes) {
    return changes.empty() ? std::string(text) : GitConfigEditor(text, changes).edit();
}

} // namespace airlock
