#include "engine/config/syntax.h"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/mark.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <functional>
#include <sstream>

namespace airlock {
namespace {

using Kind = ConfigNode::Kind;

/// yaml-cpp says only where a scalar starts. `typed` is the text from there on.
size_t lengthOfScalar(std::string_view typed, const std::string& value) {
    if (typed.starts_with('"') || typed.starts_with('\'')) {
        size_t at = 1;
        for (; at < typed.size(); ++at) {
            const bool escapes = typed[0] == '"' ? typed[at] == '\\' : typed.substr(at).starts_with("''");
            if (!escapes && typed[at] == typed[0]) break;
            at += escapes ? 1 : 0;
        }
        return std::min(at + 1, typed.size());
    }
    // Otherwise the text differs from the value only in its white space, below a block's first line.
    const auto isBlank = [](char character) { return character == ' ' || character == '\t' || character == '\n'; };
    size_t at = typed.starts_with('|') || typed.starts_with('>') ? std::min(typed.find('\n'), typed.size()) : 0;
    for (auto left = std::ranges::count_if(value, std::not_fn(isBlank)); left > 0 && at < typed.size(); ++at) {
        left -= isBlank(typed[at]) ? 0 : 1;
    }
    return at;
}

/// Builds the tree from the parser's events, so that the limits hold before an alias is expanded.
class YamlBuilder : public YAML::EventHandler {
public:
    YamlBuilder(std::string_view text, NodeMaker& maker) : text(text), maker(maker) {}

    ConfigNode root;

    void OnDocumentStart(const YAML::Mark& mark) override { documentLine = mark.line + 1; }
    void OnDocumentEnd() override {}

    void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override { add(make(Kind::Null, mark), anchor); }

    void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  const std::string& value) override {
        refuseCustomTag(mark, tag);
        ConfigNode node = make(tag == "?" ? Kind::Word : Kind::Text, mark, value);
        const auto typed = text.substr(std::min<size_t>(mark.pos, text.size()));
        if (typed.starts_with('|') || typed.starts_with('>')) ++node.textLine;
        node.extent.end += lengthOfScalar(typed, value);
        add(std::move(node), anchor);
    }

    void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
        const auto found = anchors.find(anchor);
        if (found == anchors.end()) maker.fail(mark.line + 1, "invalid YAML: an alias is inside its own anchor");
        maker.countCopy(found->second, mark.line + 1, open.size());
        ConfigNode copy = found->second;
        const size_t begin = std::min<size_t>(mark.pos, text.size());
        copy.extent = {begin, begin, std::min(text.find_first_of(" \n,]}", begin), text.size())};
        add(std::move(copy), YAML::NullAnchor);
    }

    void OnSequenceStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                         YAML::EmitterStyle::value style) override {
        begin(Kind::List, mark, tag, anchor, style);
    }
    void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                    YAML::EmitterStyle::value style) override {
        begin(Kind::Table, mark, tag, anchor, style);
    }
    void OnSequenceEnd() override { end(); }
    void OnMapEnd() override { end(); }

    int documentLine = 0;

private:
    struct Collection {
        ConfigNode node;
        YAML::anchor_t anchor;
        /// A table's key that waits for its value.
        std::optional<ConfigNode> key;
        /// What `<<` brings in. The table's own keys win, and then the earlier of these.
        std::vector<ConfigNode> inherited;
    };

    ConfigNode make(Kind kind, const YAML::Mark& mark, const std::string& value = {}) {
        ConfigNode node = maker.make(kind, mark.line + 1, open.size(), value);
        const size_t begin = std::min<size_t>(mark.pos, text.size());
        node.extent = {begin, begin, begin};
        return node;
    }

    void refuseCustomTag(const YAML::Mark& mark, const std::string& tag) const {
        if (tag.size() <= 1 || tag.starts_with("tag:yaml.org,2002:")) return;
        maker.fail(mark.line + 1, "YAML tags are not supported; put text that starts with ! in quotes");
    }

    void begin(Kind kind, const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
               YAML::EmitterStyle::value style) {
        refuseCustomTag(mark, tag);
        open.push_back({make(kind, mark), anchor});
        open.back().node.extent.bracketed = style == YAML::EmitterStyle::Flow;
    }

    void end() {
        Collection done = std::move(open.back());
        open.pop_back();
        for (size_t& end = done.node.extent.end; done.node.extent.bracketed && end < text.size();) {
            end = std::min(text.find_first_of("]}#", end), text.size() - 1);
            if (text[end++] != '#') break;
            end = std::min(text.find('\n', end), text.size());
        }
        for (ConfigNode& table : done.inherited) {
            if (table.kind != Kind::Table) maker.fail(table.line, "invalid YAML: expected a table after <<");
            done.node.members.merge(table.members);
        }
        add(std::move(done.node), done.anchor);
    }

    void add(ConfigNode node, YAML::anchor_t anchor) {
        if (anchor != YAML::NullAnchor) {
            maker.countCopy(node, node.line, open.size());
            anchors[anchor] = node;
        }
        if (open.empty()) return finishDocument(std::move(node));
        Collection& parent = open.back();
        if (parent.key && node.kind == Kind::Null) {
            // Where nothing is written, the mark is that of whatever comes next.
            const size_t keyEnd = parent.key->extent.end;
            node.extent.begin = node.extent.end = std::min(text.find_first_of(",}\n", keyEnd), text.size());
        }
        parent.node.extent.end = std::max(parent.node.extent.end, node.extent.end);
        if (parent.node.kind == Kind::List) return parent.node.items.push_back(std::move(node));
        if (!parent.key) {
            if (!node.isScalar()) maker.fail(node.line, "invalid YAML: expected a key; put it in quotes");
            parent.key = std::move(node);
            return;
        }
        if (parent.key->kind != Kind::Word || parent.key->text != "<<") {
            maker.addMember(parent.node, parent.key->text, parent.key->line, parent.key->extent.begin, std::move(node));
        } else if (node.kind == Kind::List) {
            std::ranges::move(node.items, std::back_inserter(parent.inherited));
        } else {
            parent.inherited.push_back(std::move(node));
        }
        parent.key.reset();
    }

    void finishDocument(ConfigNode node) {
        if (node.kind == Kind::Null) return;
        if (root.kind != Kind::Null) maker.fail(documentLine, "invalid YAML: expected one document, found a second");
        root = std::move(node);
    }

    std::string_view text;
    NodeMaker& maker;
    std::vector<Collection> open;
    std::map<YAML::anchor_t, ConfigNode> anchors;
};

/// yaml-cpp's messages do not name the common mistakes, and it may notice one a line late.
std::string hintFor(std::string_view text, const YAML::Exception& error) {
    if (error.msg.contains("anchor") || error.msg.contains("alias")) {
        return " (put a pattern that starts with * in quotes)";
    }
    if (text.contains("\n\t")) return " (indent with spaces, not tabs)";
    return text.contains("\u00a0") ? " (the file contains a no-break space)" : "";
}

} // namespace

ConfigNode parseYaml(std::string_view text, NodeMaker& maker) {
    // yaml-cpp overlooks a quote that is never closed if the text ends in a line break.
    std::istringstream stream(std::string(text) + "#");
    YamlBuilder builder(text, maker);
    try {
        YAML::Parser parser(stream);
        for (int previousLine = 0; parser.HandleNextDocument(builder); previousLine = builder.documentLine) {
            // At a stray comma, yaml-cpp reports empty documents without end.
            if (builder.documentLine == previousLine) maker.fail(previousLine, "invalid YAML: unexpected text");
        }
    } catch (const YAML::Exception& error) {
        const int lastLine = std::ranges::count(text, '\n');
        maker.fail(std::min(error.mark.line + 1, lastLine), "invalid YAML: " + error.msg + hintFor(text, error));
    }
    return std::move(builder.root);
}

} // namespace airlock
