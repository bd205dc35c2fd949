#include "engine/config/edit/splices.h"

#include <algorithm>

namespace airlock {
namespace {

/// A [header] or a `key = value`, with the whole lines that it takes.
struct Statement {
    KeyPath key;
    size_t begin;
    size_t end;
    bool isHeader = false;
    /// How many parts of `key` its header gives.
    size_t sectionDepth = 0;
};

void collectValues(const ParsedText& parsed, const ConfigNode& table, KeyPath& key, std::vector<Statement>& found) {
    for (const auto& [name, member] : table.members) {
        key.push_back(name);
        if (member.kind == ConfigNode::Kind::Table && !member.extent.bracketed) {
            collectValues(parsed, member, key, found);
        } else if (member.kind != ConfigNode::Kind::List || member.extent.bracketed) {
            found.push_back({key, parsed.lineStart(member.extent.key), parsed.nextLine(member.extent.end - 1)});
        }
        key.pop_back();
    }
}

KeyPath keyOfHeader(std::string_view line) {
    KeyPath key;
    const ConfigNode root = parseDocument(line, "header.toml");
    for (const auto* node = &root; !node->members.empty(); node = &node->members.begin()->second) {
        key.push_back(node->members.begin()->first);
    }
    return key;
}

/// In the order of the file. toml++ places the values; whatever starts with a bracket between them is a header.
std::vector<Statement> statementsOf(const ParsedText& parsed) {
    std::vector<Statement> values;
    KeyPath key;
    collectValues(parsed, parsed.root, key, values);
    std::ranges::sort(values, {}, &Statement::begin);

    std::vector<Statement> all;
    auto value = values.begin();
    for (size_t at = 0, depth = 0; at < parsed.text.size();) {
        size_t next = parsed.nextLine(at);
        if (value != values.end() && value->begin <= at) {
            next = std::max(next, value->end);
            all.emplace_back(std::move(*value++)).sectionDepth = depth;
        } else if (parsed.text[at + parsed.indentAt(at).size()] == '[') {
            auto header = keyOfHeader(std::string_view(parsed.text).substr(at, next - at));
            depth = header.size();
            all.push_back({std::move(header), at, next, true, depth});
        }
        at = next;
    }
    return all;
}

size_t sharedParts(Keys one, Keys other) {
    return std::ranges::mismatch(one, other).in1 - one.begin();
}

std::string dotted(Keys key) {
    std::string text;
    for (const auto& name : key) text += (text.empty() ? "" : ".") + renderKey(name, ConfigFormat::Toml);
    return text;
}

} // namespace

Candidates insertTomlStatement(const ParsedText& parsed, Keys key, const std::string& value) {
    const auto statements = statementsOf(parsed);
    const auto table = key.first(key.size() - 1);
    const auto after = [&](const Statement& statement) {
        const auto line = dotted(key.subspan(statement.sectionDepth)) + " = " + value + "\n";
        return parsed.replaced(statement.end, statement.end, parsed.indentAt(statement.begin) + line);
    };

    // Beside its siblings; else under a new header; else wherever a dotted key reaches it.
    Candidates beside;
    Candidates dottedKeys;
    for (auto statement = statements.rbegin(); statement != statements.rend(); ++statement) {
        const size_t shared = sharedParts(statement->key, table);
        if (shared < statement->sectionDepth) continue;
        auto& list = shared == table.size() ? beside : dottedKeys;
        if (list.size() < 3) list.push_back(after(*statement));
    }
    const auto line = dotted(key.last(1)) + " = " + value + "\n";
    if (table.empty()) {
        // Above the first header, and above the comments that belong to it.
        size_t at = statements.empty() ? parsed.text.size() : statements.front().begin;
        while (!statements.empty() && at > 0 && parsed.text[parsed.lineStart(at - 1)] == '#')
            at = parsed.lineStart(at - 1);
        beside.push_back(parsed.replaced(at, at, line + (statements.empty() ? "" : "\n")));
    } else {
        const bool needsGap = !parsed.text.empty() && !parsed.text.ends_with("\n\n");
        beside.push_back(parsed.text + (needsGap ? "\n[" : "[") + dotted(table) + "]\n" + line);
    }
    beside.insert(beside.end(), dottedKeys.begin(), dottedKeys.end());
    return beside;
}

Candidates removeTomlStatements(const ParsedText& parsed, Keys key) {
    auto text = parsed.text;
    const auto statements = statementsOf(parsed);
    for (auto statement = statements.rbegin(); statement != statements.rend(); ++statement) {
        if (sharedParts(statement->key, key) < key.size()) continue;
        size_t begin = statement->begin;
        // A section takes the empty line above it along, unless text follows at once.
        const bool isFollowed = statement->end < text.size() && text[statement->end] != '\n';
        if (statement->isHeader && !isFollowed && text.substr(0, begin).ends_with("\n\n")) --begin;
        text.erase(begin, statement->end - begin);
    }
    return {text};
}

} // namespace airlock
