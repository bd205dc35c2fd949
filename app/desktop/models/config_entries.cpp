#include "app/desktop/models/config_entries.h"

#include "app/desktop/models/entry_form.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/report/overview.h"

namespace airlock {
namespace {

/// A delegate is made for each, and a config may have thousands.
constexpr qsizetype mostEntryRows = 200;
constexpr size_t summaryBytes = 400;

std::vector<KeyPath> entryTables() {
    return {{"network", "rules"},
            {"network", "secrets"},
            {"network", "middleware"},
            {"network", "ports"},
            {"mounts"},
            {"mask"},
            {"disk", "cache"},
            {"env"}};
}

/// For an entry outside [network]. Empty if it is disabled.
std::vector<std::string> summaryOf(const ConfigEntry& entry, const Config& config) {
    const auto& name = entry.key.back();
    if (const auto mount = std::ranges::find(config.mounts, name, &MountConfig::name);
        entry.key[0] == "mounts" && mount != config.mounts.end())
        return {mount->source + " → " + mount->target + (mount->readOnly ? ", read-only" : "")};
    if (const auto mask = std::ranges::find(config.masks, name, &MaskConfig::name);
        entry.key[0] == "mask" && mask != config.masks.end())
        return mask->paths;
    if (const auto cache = std::ranges::find(config.disk.caches, name, &CacheConfig::name);
        entry.key[0] == "disk" && cache != config.disk.caches.end())
        return cache->paths;
    if (entry.key[0] == "env" && config.env.contains(name)) return {config.env.at(name).value};
    if (entry.key[0] == "env" && std::ranges::contains(config.network.secrets, name, &SecretConfig::name))
        return {"Masked"};
    return {};
}

} // namespace

ConfigSnapshot ConfigSnapshot::of(const ConfigSources& sources) {
    const ConfigEditor editor(sources);
    ConfigSnapshot snapshot{loadConfig(sources), {}, editor.items({"presets"})};
    for (const auto& table : entryTables())
        std::ranges::move(editor.entries(table), std::back_inserter(snapshot.entries));
    return snapshot;
}

QString describeSources(const std::vector<std::string>& files, const ConfigSources& sources) {
    std::vector<std::string> names;
    for (const std::filesystem::path file : files) {
        names.push_back(file.parent_path() == sources.project ? file.filename()
                        : isWithin(file, sources.home)        ? "~" / file.lexically_relative(sources.home)
                                                              : file);
    }
    return shown(join(names));
}

ConfigEntries::ConfigEntries(ProjectContext& context, QObject* parent) : QObject(parent), context(context) {
    for (const auto& table : entryTables()) tables[shown(table.back())] = new Rows(this);
}

QList<Row> ConfigEntries::describeTable(const std::string& table, const Config& config) const {
    std::map<std::string, std::vector<std::string>> texts;
    for (const auto& section : describeNetwork(config.network)) {
        if (section.table != table) continue;
        for (const auto& row : section.rows) texts[row.name].push_back(row.text);
    }
    QList<Row> rows;
    for (const auto& rule : config.network.rules) {
        if (table != "rules" || rule.kind != Rule::Kind::Enforced) continue;
        rows.append({"", "Denied on this machine", shown(join(texts[rule.name])),
                     "Locked by " + shown(config.managed.owner), "locked", 0, true});
    }
    for (const auto& entry : entries) {
        if (entry.key.at(entry.key.size() - 2) != table) continue;
        if (rows.size() == mostEntryRows) {
            rows.append(
                {"", "And more",
                 "Only the first " + QString::number(mostEntryRows) + " are listed. Edit the rest in their files.", "",
                 "locked"});
            break;
        }
        const auto& name = entry.key.back();
        const auto summary = texts.contains(name) ? texts[name] : summaryOf(entry, config);
        rows.append({QString::fromStdString(name), shown(name),
                     summary.empty() ? "Not in use" : shown(join(summary).substr(0, summaryBytes)).simplified(),
                     describeSources(entry.sources, context.sources), "", 0, !summary.empty()});
    }
    return rows;
}

void ConfigEntries::show(const ConfigSnapshot& snapshot) {
    entries = snapshot.entries;
    for (const auto& [table, rows] : tables.asKeyValueRange())
        rows->set(describeTable(table.toStdString(), snapshot.config));
}

void ConfigEntries::edit(const QString& table, const QString& name) {
    for (auto key : entryTables()) {
        if (key.back() != table.toStdString()) continue;
        key.push_back(name.toStdString());
        const auto found = std::ranges::find(entries, key, &ConfigEntry::key);
        const auto entry = found == entries.end() ? ConfigEntry{key} : *found;
        context.form.open(entryForm(context, entry, describeSources(entry.sources, context.sources)));
    }
}

} // namespace airlock
