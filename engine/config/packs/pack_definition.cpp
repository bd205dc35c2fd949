#include "engine/config/packs/pack_definition.h"

#include "engine/base/directory.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/config/config_limits.h"
#include "engine/config/decoding.h"
#include "engine/config/document.h"
#include "engine/config/sections.h"
#include "engine/config/settings.h"
#include "engine/config/spelling.h"

#include <QRegularExpression>

#include <algorithm>
#include <functional>

namespace airlock {
namespace {

using PackFileReader = std::function<std::optional<std::string>(const std::string& name)>;

PackDefinition::Argument readPackArgument(const Field& entry) {
    entry.allowKeys({"key", "type", "description", "default", "values", "other", "pattern"});
    PackDefinition::Argument argument{.key = entry["key"].nonEmptyText("the argument's name")};
    if (joinKey("", argument.key) != argument.key) entry["key"].failExpecting("a name of letters, digits, - and _");
    if (!entry["type"]) entry["type"].failExpecting(R"("bool" or "choice")");
    argument.isBoolean = entry["type"].choice(false, {{"bool", true}, {"choice", false}});
    for (const Field& value : entry["values"].items(R"("stable")"))
        argument.values.push_back(value.spelling("a value"));
    argument.takesOther = entry["other"].boolean(false);
    if (entry["pattern"]) argument.pattern = entry["pattern"].text();
    if (argument.isBoolean) {
        argument.fallback = entry["default"].boolean(false) ? "true" : "false";
    } else {
        argument.fallback = entry["default"] || argument.values.empty() ? entry["default"].spelling("the default value")
                                                                        : argument.values.front();
    }
    return argument;
}

void readPackFiles(PackDefinition& pack, const PackFileReader& read) {
    using enum PackDefinition::Kind;
    const auto manifest = pack.directory / "pack.toml";
    const auto tree = parseDocument(read("pack.toml").value_or(""), manifest);
    std::vector<std::string> unused;
    const Field root = Field(tree, unused).strict();
    if (pack.directory.empty()) {
        for (const Field& version : root["versions"].items("")) pack.versions.push_back(version.text());
        pack.hosts = readPatterns(root["hosts"]);
    } else {
        root.allowKeys({"label", "description", "kind", "args"});
    }
    pack.label = root["label"] ? root["label"].text() : pack.name;
    pack.kind = root["kind"].choice(Other, {{"distro", Distro}, {"agent", Agent}, {"tool", Tool}, {"other", Other}});
    for (const Field& entry : root["args"].items(R"({ key = "name", type = "bool" })"))
        pack.arguments.push_back(readPackArgument(entry));

    for (const std::string name : {"config.toml", "config.json", "config.yaml", "config.yml", "config.lua"}) {
        auto text = read(name);
        if (!text) continue;
        if (!pack.configName.empty())
            throwConfigError({pack.sourceOf(name)}, "",
                             "a pack has one config file, and this one has " + pack.configName + " too");
        pack.configName = name;
        pack.config = std::move(*text);
    }
    pack.script = decodeConfigText(read("setup.sh").value_or(""), pack.sourceOf("setup.sh"));
    if (pack.script.size() > configLimits::maxScriptBytes)
        throwConfigError({pack.sourceOf("setup.sh")}, "",
                         "it is larger than the limit of " + formatSize(configLimits::maxScriptBytes));
}

std::optional<std::string> findBuiltInPackFile(std::string_view path) {
    const auto files = builtInPackFiles();
    const auto found = std::ranges::find(files, path, &Preset::name);
    return found == files.end() ? std::nullopt : std::optional<std::string>(found->toml);
}

PackDefinition readOwnPack(const Field& entry, const std::filesystem::path& path, const ConfigSources& sources) {
    std::error_code missing;
    if (!exists(path / "pack.toml", missing))
        entry.fail("there is no " + (path / "pack.toml").string() + "; check the pack's name");
    // The guest could have planted a symlink in the project, where a user's own directory may well have one.
    const bool isInProject = entry.name().starts_with("./");
    const auto directory =
        isInProject ? Directory(sources.project).descend(path.lexically_relative(sources.project)) : std::nullopt;
    if (isInProject && !directory) entry.fail("a symlink leads to " + path.string() + "; name the real directory");
    PackDefinition pack{.name = entry.name(), .directory = path};
    readPackFiles(pack, [&](const std::string& name) -> std::optional<std::string> {
        const auto file = path / name;
        if (!exists(symlink_status(file, missing))) return std::nullopt;
        const auto real = realPath(file);
        auto text = isInProject ? directory->read(name, configLimits::maxPackFileBytes)
                                : Directory(real.parent_path()).read(real.filename(), configLimits::maxPackFileBytes);
        if (!text) {
            throwConfigError({file}, "",
                             "expected a readable file of at most " + formatSize(configLimits::maxPackFileBytes) +
                                 (isInProject ? ", and not a symlink" : ""));
        }
        return text;
    });
    return pack;
}

} // namespace

std::string builtInPackFile(std::string_view path) {
    return findBuiltInPackFile(path).value();
}

bool PackDefinition::Argument::takes(const std::string& value) const {
    if (std::ranges::contains(values, value)) return true;
    const QRegularExpression form(QRegularExpression::anchoredPattern(QString::fromStdString(pattern)));
    return takesOther && (pattern.empty() || form.match(QString::fromStdString(value)).hasMatch());
}

std::string PackDefinition::sourceOf(const std::string& file) const {
    return directory.empty() ? "pack " + name : (directory / file).string();
}

const std::vector<PackDefinition>& builtInPacks() {
    static const auto packs = [] {
        std::vector<PackDefinition> all;
        for (const auto& file : builtInPackFiles()) {
            if (!file.name.ends_with("/pack.toml")) continue;
            const std::string name(file.name.substr(0, file.name.find('/')));
            readPackFiles(all.emplace_back(name),
                          [&](const std::string& part) { return findBuiltInPackFile(name + "/" + part); });
        }
        std::ranges::sort(all, {}, &PackDefinition::name);
        return all;
    }();
    return packs;
}

std::optional<std::filesystem::path> directoryOfPack(const Field& entry, const ConfigSources& sources) {
    const auto& name = entry.name();
    if (!name.starts_with("./") && !name.starts_with('~')) return std::nullopt;
    if (printable(name) != name) entry.fail("expected a name without control characters");
    if (name.starts_with("./")) {
        const auto path = expandPath(name, sources.home, sources.project);
        if (!isWithin(path, sources.project) || path == sources.project)
            entry.fail("expected a directory within the project");
        return path;
    }
    const auto own = name.substr(1);
    if (own.empty() || own.contains('/') || own.starts_with('.'))
        entry.fail(R"(expected "~NAME", for the directory ~/.airlock/packs/NAME)");
    const auto parents = loadSettings(sources.home).packDirectories;
    const auto holdsIt = [&](const std::filesystem::path& parent) {
        std::error_code missing;
        return exists(parent / own, missing);
    };
    const auto found = std::ranges::find_if(parents, holdsIt);
    return (found == parents.end() ? parents.back() : *found) / own;
}

PackDefinition findPack(const Field& entry, const ConfigSources& sources) {
    if (const auto directory = directoryOfPack(entry, sources)) return readOwnPack(entry, *directory, sources);
    const auto& packs = builtInPacks();
    if (const auto found = std::ranges::find(packs, entry.name(), &PackDefinition::name); found != packs.end())
        return *found;
    std::vector<std::string_view> names;
    for (const auto& pack : packs) names.emplace_back(pack.name);
    entry.fail("unknown pack; " + suggestWord(entry.name(), names) +
               (closestWord(entry.name(), names) ? "" : R"(. Your own pack is "./DIRECTORY" or "~NAME")"));
}

} // namespace airlock
