#include "engine/config/syntax.h"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/mark.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <sstream>

namespace airlock {
namespace {

using Kind = ConfigNode::Kind;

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
        add(std::move(node), anchor);
    }

    void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
        const auto found = anchors.find(anchor);
        if (found == anchors.end()) maker.fail(mark.line + 1, "invalid YAML: an alias stands inside its own anchor");
        maker.countCopy(found->second, mark.line + 1, open.size());
        add(found->second, YAML::NullAnchor);
    }

    void OnSequenceStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                         YAML::EmitterStyle::value) override {
        begin(Kind::List, mark, tag, anchor);
    }
    void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                    YAML::EmitterStyle::value) override {
        begin(Kind::Table, mark, tag, anchor);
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
        return maker.make(kind, mark.line + 1, open.size(), value);
    }

    void refuseCustomTag(const YAML::Mark& mark, const std::string& tag) const {
        if (tag.size() <= 1 || tag.starts_with("tag:yaml.org,2002:")) return;
        maker.fail(mark.line + 1, "YAML tags are not supported; put text that starts with ! in quotes");
    }

    void begin(Kind kind, const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor) {
        refuseCustomTag(mark, tag);
        open.push_back({make(kind, mark), anchor});
    }

    void end() {
        Collection done = std::move(open.back());
        open.pop_back();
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
        if (parent.node.kind == Kind::List) return parent.node.items.push_back(std::move(node));
        if (!parent.key) {
            if (!node.isScalar()) maker.fail(node.line, "invalid YAML: expected a key; put it in quotes");
            parent.key = std::move(node);
            return;
        }
        if (parent.key->kind != Kind::Word || parent.key->text != "<<") {
            maker.addMember(parent.node, parent.key->text, parent.key->line, std::move(node));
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

/// yaml-cpp's messages do not name the common slips, and it may notice one a line late.
std::string hintFor(std::string_view text, const YAML::Exception& error) {
    if (error.msg.contains("anchor") || error.msg.contains("alias")) {
        return " (put a pattern that starts with * in quotes)";
    }
    if (text.contains("\n\t")) return " (indent with spaces, not tabs)";
    return text.contains("\u00a0") ? " (the file holds a no-break space)" : "";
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
