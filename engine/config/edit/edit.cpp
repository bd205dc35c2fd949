#include "engine/config/edit/edit.h"

#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/pinned_file.h"
#include "engine/config/config_limits.h"
#include "engine/config/decoding.h"
#include "engine/config/edit/splices.h"

#include <algorithm>

namespace airlock {
namespace {

using Kind = ConfigNode::Kind;
/// Every value by its key. A list's item has its position as the last part; empty tables leave no trace.
using Values = std::map<KeyPath, std::string>;

void flatten(const ConfigNode& node, KeyPath& key, Values& values) {
    const auto descend = [&](std::string name, const ConfigNode& child) {
        key.push_back(std::move(name));
        flatten(child, key, values);
        key.pop_back();
    };
    if (node.isScalar()) values[key] = "=" + node.text;
    if (node.kind == Kind::List) values[key] = "list";
    for (size_t at = 0; at < node.items.size(); ++at) descend(std::to_string(at), node.items[at]);
    for (const auto& [name, member] : node.members) descend(name, member);
}

Values valuesOf(const ConfigNode& root) {
    Values values;
    KeyPath key;
    flatten(root, key, values);
    return values;
}

ConfigNode nodeFor(const EditValue& value) {
    if (const auto* text = std::get_if<std::string>(&value)) return {.kind = Kind::Text, .text = *text};
    const auto* items = std::get_if<std::vector<std::string>>(&value);
    if (!items) return {.kind = Kind::Literal, .text = renderValue(value, ConfigFormat::Json)};
    ConfigNode list{.kind = Kind::List};
    for (const auto& item : *items) list.items.push_back(nodeFor(item));
    return list;
}

class Rewriter {
public:
    Rewriter(std::string text, const std::filesystem::path& file) : file(file) { adopt(std::move(text)); }

    const std::string& text() const { return parsed.text; }

    void apply(const Edit& edit) {
        key = edit.key;
        const ConfigNode* node = findNode(parsed.root, key);
        if (edit.kind == Edit::Kind::Set) return set(edit.value);
        if (edit.kind == Edit::Kind::Remove) return node ? remove(key) : void();

        const auto& item = std::get<std::string>(edit.value);
        if (!node || node->kind == Kind::Null) return edit.kind == Edit::Kind::Append ? set(std::vector{item}) : void();
        if (node->kind != Kind::List) refuse();
        if (edit.kind == Edit::Kind::Append) {
            if (std::ranges::contains(node->items, item, &ConfigNode::text)) return;
            return choose(appendItem(parsed, *node, item), key,
                          [&](ConfigNode& list) { list.items.push_back(nodeFor(item)); });
        }
        for (size_t at = node->items.size(); at-- > 0;) {
            node = findNode(parsed.root, key); // each change parses the file anew
            if (node->items[at].text != item) continue;
            choose(removeItem(parsed, *node, at), key,
                   [&](ConfigNode& list) { list.items.erase(list.items.begin() + static_cast<ptrdiff_t>(at)); });
        }
    }

private:
    void adopt(std::string text) {
        parsed = {.root = parseDocument(text, file), .format = formatOf(file)};
        parsed.text = std::move(text);
    }

    void set(const EditValue& value) {
        // A key with nothing after it, as YAML and JSON allow, is written anew. Taking it out may leave
        // its parent with nothing too.
        for (size_t depth = key.size(); depth > 0; --depth) {
            const ConfigNode* node = findNode(parsed.root, Keys(key).first(depth));
            if (node && node->kind == Kind::Null) remove(Keys(key).first(depth));
        }
        const auto change = [&](ConfigNode& node) { node = nodeFor(value); };
        const ConfigNode* node = findNode(parsed.root, key);
        if (!node) return choose(insertKey(parsed, key, value), key, change);
        const auto rendered = renderValue(value, parsed.format);
        Candidates candidates{parsed.replaced(node->extent.begin, node->extent.end, rendered)};
        if (const size_t colon = parsed.text.find(':', node->extent.key); colon < node->extent.begin) {
            // A YAML list may start in the very column of its key.
            candidates.push_back(parsed.replaced(colon + 1, node->extent.end, " " + rendered));
        }
        choose(std::move(candidates), key, change);
    }

    void remove(Keys path) {
        choose(removeKey(parsed, path), path, [](ConfigNode& node) { node = {}; });
    }

    /// Takes the first candidate that means what the tree does once `change` is made at `path`.
    template <typename Change>
    void choose(Candidates candidates, Keys path, Change change) {
        ConfigNode meant = parsed.root;
        ConfigNode* node = &meant;
        for (const auto& name : path) node = &node->members[name];
        change(*node);
        const auto values = valuesOf(meant);
        for (auto& candidate : candidates) {
            try {
                if (valuesOf(parseDocument(candidate, file)) == values) return adopt(std::move(candidate));
            } catch (const ConfigError&) {
                continue;
            }
        }
        refuse();
    }

    [[noreturn]] void refuse() const {
        std::string dotted;
        for (const auto& name : key) dotted = joinKey(dotted, name);
        throwConfigError({file.string()}, dotted,
                         "this cannot be changed without affecting other parts of the file; edit it by hand");
    }

    const std::filesystem::path& file;
    ParsedText parsed;
    KeyPath key;
};

} // namespace

std::string applyEdit(std::string_view bytes, const std::filesystem::path& file, const Edit& edit) {
    Rewriter rewriter(decodeConfigText(bytes, file), file);
    rewriter.apply(edit);
    return reencodeConfigText(bytes, rewriter.text());
}

void editUserFile(const std::filesystem::path& file, const Edit& edit) {
    const PinnedFile real(realPath(file));
    real.write(applyEdit(real.read(configLimits::maxFileBytes).value_or(""), file, edit));
}

} // namespace airlock
