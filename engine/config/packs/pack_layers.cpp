#include "engine/config/packs/pack_layers.h"

#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/config/config_limits.h"
#include "engine/config/decoding.h"
#include "engine/config/document.h"
#include "engine/config/edit/splices.h"
#include "engine/config/env_section.h"
#include "engine/config/packs/pack_script.h"
#include "engine/config/project_data.h"
#include "engine/config/spelling.h"
#include "engine/config/syntax.h"

#include <QString>

#include <algorithm>

namespace airlock {
namespace {

using PackArguments = std::map<std::string, std::string>;

struct ResolvedPack {
    PackDefinition::Kind kind;
    size_t file;
    Origin origin;
    PackConfig settings;
    ConfigNode layer;
};

/// Arguments that were written for another version may mean something else in this one.
void mergePackEntries(ConfigNode& lower, const ConfigNode& upper) {
    for (const auto& [name, entry] : upper.members) {
        const auto* earlier = findNode(lower, KeyPath{name, "version"});
        const auto* later = findNode(entry, KeyPath{"version"});
        if (earlier && later && earlier->text != later->text) lower.members[name].members.erase("args");
    }
    mergeInto(lower, upper, "packs");
}

std::string readPackVersion(const PackDefinition& pack, const Field& field) {
    if (pack.versions.empty()) {
        if (field) field.fail("your own packs have no version; remove this key");
        return "";
    }
    const auto expected = "the pack's version, " + inQuotes(join(pack.versions, R"(" or ")"));
    if (std::ranges::contains(pack.versions, field.spelling(expected))) return field.spelling(expected);
    const auto other = std::ranges::find(pack.arguments, true, &PackDefinition::Argument::takesOther);
    if (other == pack.arguments.end() || other->pattern.empty()) field.failExpecting(expected);
    field.fail("expected " + expected + "; for a version of " + pack.label + ", add args = { " + other->key + " = " +
               inQuotes(field.spelling(expected)) + " }");
}

std::string readArgumentValue(const PackDefinition::Argument& argument, const Field& field) {
    if (argument.isBoolean) return field.boolean(false) ? "true" : "false";
    const auto& value = field.spelling("text");
    if (value.size() > configLimits::maxPackArgumentBytes)
        field.fail("expected at most " + formatSize(configLimits::maxPackArgumentBytes));
    if (argument.takes(value)) return value;
    if (argument.takesOther) field.failExpecting("a version, or " + inQuotes(join(argument.values, R"(", ")")));
    field.fail("unknown value " + inQuotes(value) + "; " +
               suggestWord(value, std::vector<std::string_view>(argument.values.begin(), argument.values.end())));
}

PackArguments readPackArguments(const PackDefinition& pack, const Field& table) {
    PackArguments values;
    std::vector<std::string_view> keys;
    for (const auto& argument : pack.arguments) {
        const Field field = table[argument.key];
        values[argument.key] = field ? readArgumentValue(argument, field) : argument.fallback;
        keys.emplace_back(argument.key);
    }
    for (const Field& field : table.members()) {
        if (!values.contains(field.name()))
            field.fail("unknown argument; " +
                       (keys.empty() ? "this pack has no arguments" : suggestWord(field.name(), keys)));
    }
    return values;
}

void addPackVariables(SetupStep& step, const std::string& prefix, const PackArguments& values) {
    for (const auto& [key, value] : values) {
        const auto name = QString::fromStdString(key).toUpper().replace('-', '_').toStdString();
        step.environment.push_back(prefix + name + "=" + value);
    }
}

ResolvedPack resolvePack(const Field& entry, size_t file, const ConfigSources& sources) {
    const auto pack = findPack(entry, sources);
    const auto version = readPackVersion(pack, entry["version"]);
    const auto arguments = readPackArguments(pack, entry["args"]);
    PackScriptResult result;
    if (pack.configName == "config.lua") {
        result = runPackScript(pack, version, arguments, entry);
    } else if (!pack.directory.empty() && !pack.configName.empty()) {
        result.config = parseDocument(pack.config, pack.directory / pack.configName);
    } else if (!pack.configName.empty()) {
        NodeMaker maker(pack.sourceOf(pack.configName));
        result.config = parseToml(pack.config, maker);
    }
    for (const auto& notice : result.notices) entry.warn(notice);
    for (const char* key : {"packs", "presets"}) {
        if (const auto* node = pack.directory.empty() ? nullptr : findNode(result.config, KeyPath{key}))
            throwConfigError(node->origin(), key, "a pack cannot set this; put it in the project's config");
    }

    PackConfig settings{
        .name = pack.name, .version = version, .hosts = pack.hosts, .installKey = pack.name + " " + version};
    for (const auto& argument : pack.arguments) {
        const auto& value = arguments.at(argument.key);
        if (value == argument.fallback) continue;
        settings.arguments[argument.key] = value;
        // A built-in pack's switches change only its config.
        if (!argument.isBoolean) settings.installKey += " " + argument.key + "=" + value;
    }
    if (!pack.script.empty()) {
        settings.install = {.name = "pack " + pack.name,
                            .script = builtInPackFile("library.sh") + pack.script,
                            .directory = "/",
                            .environment = {"AIRLOCK_PACK_API=1", "AIRLOCK_PACK_ID=" + pack.name},
                            .origin = {pack.sourceOf("setup.sh")}};
        addPackVariables(settings.install, "AIRLOCK_PACK_ARG_", arguments);
        addPackVariables(settings.install, "AIRLOCK_PACK_ENV_", result.variables);
    }
    settings.isGenerated = entry.origin().source == ProjectData(sources.home, sources.project).generatedConfig();
    return {pack.kind, file, entry.origin(), std::move(settings), std::move(result.config)};
}

/// The first key to which the two give different single values. Empty if there is none.
std::string conflictBetween(const ConfigNode& first, const ConfigNode& second, const std::string& key = "") {
    if (first.isScalar() && second.isScalar()) return first.text == second.text ? "" : key;
    for (const auto& [name, member] : first.members) {
        const auto other = second.members.find(name);
        if (other == second.members.end()) continue;
        if (auto found = conflictBetween(member, other->second, joinKey(key, name)); !found.empty()) return found;
    }
    return "";
}

void refuseConflicts(const std::vector<ResolvedPack>& packs) {
    for (auto pack = packs.begin(); pack != packs.end(); ++pack) {
        for (auto earlier = packs.begin(); earlier != pack; ++earlier) {
            if (const auto key = conflictBetween(earlier->layer, pack->layer); !key.empty()) {
                throwConfigError(pack->origin, joinKey("packs", pack->settings.name),
                                 "it and the pack " + inQuotes(earlier->settings.name) + " set " + key +
                                     " differently; remove one, or give it enabled = false");
            }
        }
    }
}

} // namespace

std::vector<ConfigNode> resolvePacks(std::vector<ConfigFile>& files, const ConfigSources& sources, Config& config) {
    ConfigNode merged{.kind = ConfigNode::Kind::Table};
    std::map<std::string, size_t> highestFile;
    for (size_t index = 0; index < files.size(); ++index) {
        auto& [path, tree] = files[index];
        const Field table = Field(tree, config.warnings)["packs"];
        if (!table) continue;
        if (path.parent_path() != sources.project &&
            path.parent_path() != ProjectData(sources.home, sources.project).path()) {
            table.warn("not used, as packs belong to one project; move them to its airlock.toml or airlock.local.toml");
            tree.members.erase("packs");
            continue;
        }
        for (const Field& entry : table.members()) highestFile[entry.name()] = index;
        mergePackEntries(merged.members["packs"], tree.members["packs"]);
    }

    std::vector<ResolvedPack> packs;
    const auto entries = Field(merged, config.warnings)["packs"].strict().members();
    if (entries.size() > configLimits::maxPacks)
        entries.back().fail("there are more packs than the limit of " + std::to_string(configLimits::maxPacks));
    for (const Field& entry : entries) {
        if (!entry.isTable()) entry.failExpecting(R"(a table, such as { version = "1" })");
        entry.allowKeys({"version", "args", "enabled"});
        if (const auto directory = directoryOfPack(entry, sources))
            config.packDirectories.push_back(
                entry.name().starts_with("./") ? directory->lexically_relative(sources.project) : *directory);
        if (entry["enabled"].boolean(true)) packs.push_back(resolvePack(entry, highestFile.at(entry.name()), sources));
    }
    std::ranges::stable_sort(packs, {}, &ResolvedPack::kind);
    refuseConflicts(packs);

    std::vector<ConfigNode> layers(files.size());
    for (auto& pack : packs) {
        alignEnvShapes(layers[pack.file], pack.layer);
        mergeInto(layers[pack.file], std::move(pack.layer));
        config.packs.push_back(std::move(pack.settings));
    }
    return layers;
}

} // namespace airlock
