#include "engine/config/loader.h"

#include "engine/config/document.h"
#include "engine/config/managed.h"
#include "engine/config/presets.h"
#include "engine/config/sections.h"
#include "engine/config/spelling.h"
#include "engine/host/error.h"

#include <algorithm>
#include <thread>
#include <unistd.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;

/// Lowest priority first. A file that fills two slots, through a link, counts in the higher one.
std::vector<fs::path> findFiles(const ConfigSources& sources, std::vector<std::string>& warnings) {
    std::vector<fs::path> stems{sources.home / ".airlock/config", sources.home / ".airlock"};
    if (!sources.project.empty())
        stems.insert(stems.end(), {sources.project / "airlock", sources.project / "airlock.local"});
    std::vector<fs::path> files;
    for (const auto& stem : stems) {
        auto file = findDocument(stem, warnings);
        if (!file && sources.drafts.contains(stem.string() + ".toml")) file = stem.string() + ".toml";
        if (!file) continue;
        std::error_code ignored;
        std::erase_if(files, [&](const fs::path& earlier) { return fs::equivalent(earlier, *file, ignored); });
        files.push_back(*file);
    }
    return files;
}

ConfigNode* findImage(ConfigNode& root) {
    const auto vm = root.members.find("vm");
    if (vm == root.members.end()) return nullptr;
    const auto image = vm->second.members.find("image");
    return image == vm->second.members.end() ? nullptr : &image->second;
}

/// `vm.image` has two forms. A name alone replaces a whole table, so that another image's
/// `insecure` or `resolution` does not stick to it. A table adds to a name.
void mergeLayer(ConfigNode& lower, ConfigNode upper) {
    ConfigNode* below = findImage(lower);
    const ConfigNode* above = findImage(upper);
    if (below && above && above->isScalar()) {
        *below = {};
    } else if (below && above && below->isScalar() && above->kind == ConfigNode::Kind::Table) {
        ConfigNode table{.kind = ConfigNode::Kind::Table};
        table.members["name"] = std::move(*below);
        *below = std::move(table);
    }
    mergeInto(lower, std::move(upper));
}

void checkTopLevelKeys(const Field& root) {
    constexpr std::string_view known[] = {"presets", "vm",      "disk",    "env",     "mounts",
                                          "mask",    "daemons", "network", "protect", "mcp"};
    for (const Field& member : root.members()) {
        const std::string& name = member.name();
        // Editors read "$schema", and YAML's anchors need a place to stand.
        if (std::ranges::contains(known, name) || name == "$schema" || name.starts_with("x-")) continue;
        const auto meant = closestWord(name, known);
        const bool opensSandbox = meant == "network" || meant == "mask" || meant == "mounts" || meant == "protect";
        (opensSandbox ? member.strict() : member).reportUnknown(known);
    }
}

/// A secret's variable holds its placeholder. Were [env] to win, the real value might enter the guest.
void reserveSecretVariables(Config& config) {
    for (const SecretConfig& secret : config.network.secrets) {
        const auto variable = config.env.extract(secret.env);
        if (!variable || !std::ranges::contains(config.files, fs::path(variable.mapped().origin.source))) continue;
        config.warnings.push_back(describeFault(variable.mapped().origin, variable.mapped().key,
                                                "not used, as the secret " + inQuotes(secret.name) + " sets it"));
    }
}

/// Also fills in what `config` says about its own sources.
ConfigNode mergeLayers(const ConfigSources& sources, Config& config) {
    auto managed = ManagedPolicy::load(sources.managedFile);
    config.managed = std::move(managed.enforcement);
    config.files = findFiles(sources, config.warnings);
    ConfigNode written = std::move(managed.defaults);
    for (const fs::path& file : config.files) {
        const auto draft = sources.drafts.find(file);
        mergeLayer(written, draft == sources.drafts.end() ? readDocument(file) : parseDocument(draft->second, file));
    }

    auto [presets, tree] = applyPresets(written, builtInPresets());
    config.presets = std::move(presets);
    mergeLayer(tree, std::move(written));
    return std::move(tree);
}

void applyCommandLine(const ConfigSources& sources, Config& config) {
    if (sources.image && (!config.vm.image || config.vm.image->name != *sources.image)) {
        config.vm.image = {.name = *sources.image};
    }
    if (!sources.policy) return;
    if (!config.managed.permits(*sources.policy)) {
        throw ConfigError(config.managed.refusal("--policy may not be looser than " +
                                                 std::string(nameOf(config.managed.loosestMode))));
    }
    config.network.policy = *sources.policy;
}

} // namespace

HostCapacity HostCapacity::ofThisMachine() {
    return {std::max(std::thread::hardware_concurrency(), 1U),
            static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE)};
}

ConfigNode loadConfigTree(const ConfigSources& sources) {
    Config unused;
    return mergeLayers(sources, unused);
}

Config loadConfig(const ConfigSources& sources) {
    Config config;
    const ConfigNode tree = mergeLayers(sources, config);
    const Field root(tree, config.warnings);
    checkTopLevelKeys(root);
    config.vm = readVm(root["vm"], sources.capacity);
    config.disk = readDisk(root["disk"]);
    config.env = root["env"].variables();
    config.daemons = readDaemons(root["daemons"]);
    // A typo in these would open the sandbox.
    config.mounts = readMounts(root["mounts"].strict());
    config.masks = readMasks(root["mask"].strict());
    config.network = readNetwork(root["network"].strict());
    config.protect = readProtect(root["protect"].strict());
    config.mcp = readMcp(root["mcp"].strict());
    reserveSecretVariables(config);
    applyCommandLine(sources, config);
    const Field mode = root["network"]["policy"];
    enforce(config, mode ? std::optional(mode.origin()) : std::nullopt);
    return config;
}

} // namespace airlock
