#include "engine/config/loader.h"

#include "engine/config/document.h"
#include "engine/config/presets.h"
#include "engine/config/sections.h"
#include "engine/config/spelling.h"

#include <algorithm>
#include <thread>
#include <unistd.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;

/// Lowest priority first. A file that fills two slots, through a link, counts in the higher one.
std::vector<fs::path> findFiles(const fs::path& project, const fs::path& home, std::vector<std::string>& warnings) {
    std::vector<fs::path> files;
    for (const auto& stem :
         {home / ".airlock/config", home / ".airlock", project / "airlock", project / "airlock.local"}) {
        const auto file = findDocument(stem, warnings);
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
        if (name == "protect" || name == "mcp") member.warn("this version does not act on it");
        // Editors read "$schema", and YAML's anchors need a place to stand.
        if (std::ranges::contains(known, name) || name == "$schema" || name.starts_with("x-")) continue;
        const auto meant = closestWord(name, known);
        const bool opensSandbox = meant == "network" || meant == "mask" || meant == "mounts";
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

} // namespace

HostCapacity HostCapacity::ofThisMachine() {
    return {std::max(std::thread::hardware_concurrency(), 1U),
            static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE)};
}

Config loadConfig(const fs::path& project, const fs::path& home, HostCapacity capacity) {
    Config config;
    config.files = findFiles(project, home, config.warnings);
    ConfigNode written{.kind = ConfigNode::Kind::Table};
    for (const fs::path& file : config.files) mergeLayer(written, readDocument(file));

    auto [presets, tree] = applyPresets(written, builtInPresets());
    config.presets = std::move(presets);
    mergeLayer(tree, std::move(written));

    const Field root(tree, config.warnings);
    checkTopLevelKeys(root);
    config.vm = readVm(root["vm"], capacity);
    config.disk = readDisk(root["disk"]);
    config.env = root["env"].variables();
    config.daemons = readDaemons(root["daemons"]);
    // A typo in these three would open the sandbox.
    config.mounts = readMounts(root["mounts"].strict());
    config.masks = readMasks(root["mask"].strict());
    config.network = readNetwork(root["network"].strict());
    reserveSecretVariables(config);
    return config;
}

} // namespace airlock
