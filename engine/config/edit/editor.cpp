#include "engine/config/edit/editor.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/base/pinned_file.h"
#include "engine/config/config_limits.h"
#include "engine/config/edit/splices.h"
#include "engine/config/project_data.h"
#include "engine/host/git.h"

#include <algorithm>
#include <fcntl.h>
#include <sys/file.h>
#include <thread>

namespace airlock {
namespace {

namespace fs = std::filesystem;
using Texts = std::vector<std::string>;

KeyPath below(KeyPath key, const KeyPath& rest) {
    key.insert(key.end(), rest.begin(), rest.end());
    return key;
}

void collect(const ConfigNode& node, const KeyPath& key, ConfigEntry& entry) {
    const auto note = [&](const ConfigNode& value) {
        if (!std::ranges::contains(entry.sources, value.origin().source))
            entry.sources.push_back(value.origin().source);
    };
    for (const auto& [name, member] : node.members) collect(member, below(key, {name}), entry);
    if (node.kind == ConfigNode::Kind::List) {
        Texts texts;
        for (const auto& item : node.items) {
            texts.push_back(item.text);
            note(item);
        }
        entry.values[key] = std::move(texts);
    }
    if (node.isScalar()) entry.values[key] = node.text;
    if (node.kind != ConfigNode::Kind::Null) note(node);
}

/// A form gives true where a file's text has been read as "true".
bool isSame(const EditValue& shown, const EditValue& wanted) {
    const auto* text = std::get_if<std::string>(&shown);
    return shown == wanted ||
           (text && !std::holds_alternative<std::string>(wanted) && *text == renderValue(wanted, ConfigFormat::Json));
}

std::string freeName(const ConfigNode* table, const std::string& stem) {
    auto name = stem;
    for (int number = 2; table && table->members.contains(name); ++number) name = stem + "-" + std::to_string(number);
    return name;
}

std::string bytesOf(const fs::path& file) {
    return readFile(file, configLimits::maxFileBytes).value_or("");
}

} // namespace

fs::path ConfigEditor::fileFor(Audience audience) const {
    const auto stem = sources.project / (audience == Audience::Team ? "airlock" : "airlock.local");
    Texts reportedElsewhere;
    return findDocument(stem, reportedElsewhere).value_or(stem.string() + ".toml");
}

std::optional<Audience> ConfigEditor::audienceOf(const std::string& source) const {
    for (const auto audience : {Audience::Me, Audience::Team}) {
        if (source == fileFor(audience)) return audience;
    }
    return std::nullopt;
}

std::vector<ConfigEntry> ConfigEditor::entries(const KeyPath& table) const {
    const auto tree = loadConfigTree(sources);
    std::vector<ConfigEntry> found;
    const ConfigNode* node = findNode(tree, table);
    if (!node) return found;
    for (const auto& [name, member] : node->members) {
        auto& entry = found.emplace_back(below(table, {name}));
        collect(member, {}, entry);
        std::ranges::stable_sort(entry.sources, {}, [&](const std::string& source) { return audienceOf(source); });
    }
    return found;
}

std::vector<std::pair<std::string, std::string>> ConfigEditor::items(const KeyPath& list) const {
    const auto tree = loadConfigTree(sources);
    std::vector<std::pair<std::string, std::string>> found;
    if (const ConfigNode* node = findNode(tree, list)) {
        for (const auto& item : node->items) found.emplace_back(item.text, item.origin().source);
    }
    return found;
}

void ConfigEditor::requireUnchanged(const ConfigEntry& shown) const {
    const auto present = entries({shown.key.begin(), shown.key.end() - 1});
    const auto found = std::ranges::find(present, shown.key, &ConfigEntry::key);
    if (found == present.end() ? shown.values.empty() : found->values == shown.values) return;
    throw Error(inQuotes(shown.key.back()) + (shown.values.empty()
                                                  ? " exists already. Choose another name."
                                                  : " has been changed in its file meanwhile. Open it again."));
}

Change ConfigEditor::set(const KeyPath& key, EditValue value, Audience audience) const {
    const auto tree =
        loadConfigTree({.project = sources.project, .home = sources.home, .managedFile = sources.managedFile});
    const ConfigNode* node = findNode(tree, key);
    if (node && audienceOf(node->origin().source) == Audience::Me) audience = Audience::Me;
    return {audience, {Edit::Kind::Set, key, std::move(value)}};
}

std::vector<Change> ConfigEditor::removeItem(const KeyPath& list, const std::string& item) const {
    std::vector<Change> changes;
    for (const auto& [text, source] : items(list)) {
        if (text != item) continue;
        const auto audience = audienceOf(source);
        if (!audience) throw Error(inQuotes(item) + " comes from " + source + ". Remove it there.");
        changes.push_back({*audience, {Edit::Kind::RemoveItem, list, item}});
    }
    return changes;
}

std::vector<Change> ConfigEditor::remove(const ConfigEntry& shown, Audience audience) const {
    requireUnchanged(shown);
    std::vector<Change> changes;
    for (const auto& source : shown.sources) {
        const auto file = audienceOf(source);
        if (!file) return {set(below(shown.key, {"enabled"}), false, audience)};
        changes.push_back({*file, {Edit::Kind::Remove, shown.key}});
    }
    return changes;
}

std::vector<Change> ConfigEditor::rewrite(const ConfigEntry& shown, const std::map<KeyPath, EditValue>& values,
                                          Audience audience) const {
    requireUnchanged(shown);
    const auto tree = loadConfigTree(sources);
    std::vector<Change> changes;
    bool needsCopy = false;
    const auto takeOut = [&](const ConfigNode& node, Edit edit) {
        const auto file = audienceOf(node.origin().source);
        needsCopy = needsCopy || !file;
        if (file) changes.push_back({*file, std::move(edit)});
    };

    for (const auto& [key, value] : values) {
        const auto path = below(shown.key, key);
        const auto old = shown.values.find(key);
        const auto* list = std::get_if<Texts>(&value);
        if (!list) {
            if (old == shown.values.end() || !isSame(old->second, value)) changes.push_back(set(path, value, audience));
            continue;
        }
        const ConfigNode none;
        const auto& present = (findNode(tree, path) ? *findNode(tree, path) : none).items;
        for (const auto& item : *list) {
            if (std::ranges::contains(present, item, &ConfigNode::text)) continue;
            changes.push_back({audience, {Edit::Kind::Append, path, item}});
        }
        for (const auto& item : present) {
            if (!std::ranges::contains(*list, item.text)) takeOut(item, {Edit::Kind::RemoveItem, path, item.text});
        }
    }
    for (const auto& [key, value] : shown.values) {
        const auto path = below(shown.key, key);
        if (!values.contains(key)) takeOut(*findNode(tree, path), {Edit::Kind::Remove, path});
    }
    if (!needsCopy) return changes;

    auto copy = shown.key;
    copy.back() = freeName(findNode(tree, Keys(copy).first(copy.size() - 1)), copy.back() + "-custom");
    changes = {set(below(shown.key, {"enabled"}), false, audience)};
    for (const auto& [key, value] : values) {
        if (value != EditValue(Texts())) changes.push_back({audience, {Edit::Kind::Set, below(copy, key), value}});
    }
    return changes;
}

std::vector<Change> ConfigEditor::addToRule(const std::string& name, bool allow, const Texts& patterns,
                                            Audience audience) const {
    const auto tree = loadConfigTree(sources);
    const auto rules = loadConfig(sources).network.rules;
    KeyPath key{"network", "rules", name};
    for (int number = 2; findNode(tree, key); ++number) {
        const auto rule = std::ranges::find(rules, key.back(), &Rule::name);
        if (rule != rules.end() && !rule->passthrough) break;
        key.back() = name + "-" + std::to_string(number);
    }
    key.emplace_back(allow ? "allow" : "deny");
    std::vector<Change> changes;
    for (const auto& pattern : patterns) changes.push_back({audience, {Edit::Kind::Append, key, pattern}});
    return changes;
}

ConfigSources ConfigEditor::withDrafts(const std::vector<Change>& changes) const {
    auto drafted = sources;
    for (const auto& [audience, edit] : changes) {
        const auto file = fileFor(audience);
        const auto [draft, isNew] = drafted.drafts.try_emplace(file);
        if (isNew) draft->second = bytesOf(file);
        // The team's first file takes over from the generated config, so that it means the same on every machine.
        if (isNew && audience == Audience::Team && !exists(file))
            draft->second = bytesOf(ProjectData(sources.home, sources.project).generatedConfig());
        draft->second = applyEdit(draft->second, file, edit);
    }
    return drafted;
}

Config ConfigEditor::preview(const std::vector<Change>& changes) const {
    return loadConfig(withDrafts(changes));
}

Config ConfigEditor::save(const std::vector<Change>& changes, const std::function<void(const Config&)>& check) const {
    // Other airlocks wait here, but not for long, since the guest can take this lock too. Other editors are noticed by
    // the files' versions.
    const auto turn = openFile(sources.project, O_RDONLY | O_DIRECTORY);
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(2);
    while (flock(turn, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK && std::chrono::steady_clock::now() < deadline)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    std::map<fs::path, std::pair<PinnedFile, std::string>> files;
    for (const auto& change : changes) {
        const auto file = fileFor(change.file);
        const auto real = fs::weakly_canonical(file);
        if (!isWithin(real, fs::canonical(sources.project))) {
            throw Error(file.string() + " is a symlink that leads out of the project. Edit " + real.string() +
                        " by hand.");
        }
        PinnedFile pinned(real);
        auto version = pinned.version();
        files.try_emplace(file, std::move(pinned), std::move(version));
    }

    const auto drafted = withDrafts(changes);
    auto config = loadConfig(drafted);
    if (check) check(config);
    for (const auto& [file, state] : files) {
        if (state.first.version() != state.second)
            throw Error(file.string() + " was changed by another program. Try again.");
    }
    if (const auto personal = fileFor(Audience::Me); files.contains(personal) && !exists(personal))
        addToGitExcludes(sources.project, localConfigPattern);
    for (const auto& [file, state] : files) state.first.write(drafted.drafts.at(file));
    return config;
}

} // namespace airlock
