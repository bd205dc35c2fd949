#include "engine/config/syntax.h"

#include <QJsonArray>
#include <QJsonDocument>

#include <algorithm>

namespace airlock {
namespace {

using Kind = ConfigNode::Kind;

QJsonDocument parseWithQt(std::string_view text, QJsonParseError* error = nullptr) {
    return QJsonDocument::fromJson(QByteArrayView(text).toByteArray(), error);
}

/// Walks JSON that Qt has found valid, for what Qt does not keep: lines, repeated keys and the
/// spelling of numbers.
class JsonWalker {
public:
    JsonWalker(std::string_view text, NodeMaker& maker) : whole(text), rest(text), maker(maker) {}

    ConfigNode value(size_t depth) {
        skipSeparators();
        const size_t begin = offset();
        ConfigNode node = unplacedValue(depth);
        node.extent = {begin, begin, offset(), node.kind == Kind::List || node.kind == Kind::Table};
        return node;
    }

private:
    size_t offset() const { return whole.size() - rest.size(); }

    ConfigNode unplacedValue(size_t depth) {
        const auto first = token();
        if (first == "{") {
            ConfigNode node = maker.make(Kind::Table, line, depth);
            while (!closes('}')) {
                const size_t keyOffset = offset();
                const std::string name = unquote(token());
                const int keyLine = line;
                maker.addMember(node, name, keyLine, keyOffset, value(depth + 1));
            }
            return node;
        }
        if (first == "[") {
            ConfigNode node = maker.make(Kind::List, line, depth);
            while (!closes(']')) node.items.push_back(value(depth + 1));
            return node;
        }
        if (first.starts_with('"')) return maker.make(Kind::Text, line, depth, unquote(first));
        return maker.make(first == "null" ? Kind::Null : Kind::Literal, line, depth, std::string(first));
    }

    std::string_view take(size_t length) {
        const auto taken = rest.substr(0, length);
        rest.remove_prefix(taken.size());
        line += std::ranges::count(taken, '\n');
        return taken;
    }

    void skipSeparators() {
        take(rest.find_first_not_of(" \t\n,:"));
        if (rest.empty()) maker.fail(line, "invalid JSON: it ends too early");
    }

    bool closes(char bracket) {
        skipSeparators();
        return rest.front() == bracket && !take(1).empty();
    }

    std::string_view token() {
        skipSeparators();
        if (rest.front() == '{' || rest.front() == '[') return take(1);
        if (rest.front() != '"') return take(rest.find_first_of(" \t\n,]}", 1));
        size_t end = 1;
        while (end < rest.size() && rest[end] != '"') end += rest[end] == '\\' ? 2 : 1;
        return take(end + 1);
    }

    std::string unquote(std::string_view quoted) const {
        // Qt would drop the backslash of an escape that JSON lacks, and so change a value unseen.
        for (size_t at = quoted.find('\\'); at < quoted.size() - 1; at = quoted.find('\\', at + 2)) {
            if (!std::string_view("\"\\/bfnrtu").contains(quoted[at + 1])) {
                maker.fail(line, R"(invalid JSON: unknown escape sequence; write a backslash as \\)");
            }
        }
        return parseWithQt("[" + std::string(quoted) + "]").array().at(0).toString().toStdString();
    }

    std::string_view whole;
    std::string_view rest;
    int line = 1;
    NodeMaker& maker;
};

} // namespace

ConfigNode parseJson(std::string_view text, NodeMaker& maker) {
    if (text.find_first_not_of(" \t\n") == std::string_view::npos) return {};
    QJsonParseError error;
    parseWithQt(text, &error);
    if (error.error != QJsonParseError::NoError) {
        const int line = 1 + std::ranges::count(text.substr(0, std::max(error.offset, 1) - 1), '\n');
        if (error.error == QJsonParseError::DeepNesting) maker.failTooDeep(line);
        maker.fail(line, "invalid JSON: " + error.errorString().toStdString() +
                             " (JSON has no comments or final commas, and needs straight double quotes)");
    }
    return JsonWalker(text, maker).value(0);
}

} // namespace airlock
