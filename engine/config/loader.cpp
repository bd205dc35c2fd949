#include "engine/config/loader.h"

#include "engine/base/error.h"
#include "engine/config/agent_layers.h"
#include "engine/config/document.h"
#include "engine/config/edit/splices.h"
#include "engine/config/managed.h"
#include "engine/config/presets.h"
#include "engine/config/project_data.h"
#include "engine/config/sections.h"
#include "engine/config/spelling.h"

#include "engine/config/env_section.h"
#include "engine/config/original_keys.h"
#include "engine/config/packs/pack_layers.h"
#include "engine/config/syntax.h"
#include <algorithm>
#include <thread>
#include <unistd.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;

ConfigNode readFileOrDraft(const fs::path& file, const ConfigSources& sources) {
    const auto draft = sources.drafts.find(file);
    return draft == sources.drafts.end() ? readDocument(file) : parseDocument(draft->second, file);
}

/// Lowest priority first. A file that fills two slots, through a symlink, counts in the higher one.
std::vector<fs::path> findFiles(const ConfigSources& sources, std::vector<std::string>& warnings) {
    std::vector<fs::path> files;
    const auto find = [&](const fs::path& stem) {
        auto file = findDocument(stem, warnings);
        if (!file && sources.drafts.contains(stem.string() + ".toml")) file = stem.string() + ".toml";
        return file;
    };
    const auto add = [&](const std::optional<fs::path>& file) {
        if (!file) return;
        std::error_code ignored;
        std::erase_if(files, [&](const fs::path& earlier) { return fs::equivalent(earlier, *file, ignored); });
        files.push_back(*file);
    };
    add(find(sources.home / ".airlock/config"));
    add(find(sources.home / ".airlock"));
    if (sources.project.empty()) return files;

    const ProjectData data(sources.home, sources.project);
    const auto team = sources.userFilesOnly ? std::nullopt : find(sources.project / "airlock");
    // It stays beneath a project file that sets no policy. Otherwise adding a first rule there would allow every host.
    const auto generated = sources.userFilesOnly ? std::nullopt : find(data.generatedConfig().replace_extension());
    if (generated && !(team && findNode(readFileOrDraft(*team, sources), KeyPath{"network", "policy"}))) add(generated);
    add(find(data.userConfig().replace_extension()));
    add(team);
    if (!sources.userFilesOnly) add(find(sources.project / "airlock.local"));
    return files;
}

ConfigNode* findImage(ConfigNode& root) {
    const auto vm = root.members.find("vm");
    if (vm == root.members.end()) return nullptr;
    const auto image = vm->second.members.find("image");
    return image == vm->second.members.end() ? nullptr : &image->second;
}

/// `vm.image` has two forms. A name alone replaces a whole table, so that it does not inherit
/// another image's `insecure` or `resolution`. A table adds to a name.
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
    // A Dockerfile overrides an image, unless the image is from a higher file.
    if (above && !findNode(upper, KeyPath{"vm", "dockerfile"}) && lower.members.contains("vm"))
        lower.members["vm"].members.erase("dockerfile");
    alignEnvShapes(lower, upper);
    dropReplacedAgentLists(lower, upper);
    mergeInto(lower, std::move(upper));
}

/// The generated config overrides the user's files so that it restricts the network. The user's image, and an even
/// stricter policy, still apply.
void deferToUser(ConfigNode& generated, const ConfigNode& user) {
    const auto drop = [&](const char* table, const char* key) {
        if (const auto found = generated.members.find(table); found != generated.members.end())
            found->second.members.erase(key);
    };
    if (findNode(user, KeyPath{"vm", "image"}) && !generated.members.contains(devContainerKey)) drop("vm", "image");
    const ConfigNode* mode = findNode(user, KeyPath{"network", "policy"});
    if (mode && mode->text == nameOf(PolicyMode::DenyAlways)) drop("network", "policy");
}

void checkTopLevelKeys(const Field& root) {
    constexpr std::string_view known[] = {"presets", "vm",      "disk",      "env",       "mounts", "mask", "daemons",
                                          "network", "protect", "mcp",       "agents",    "tools",  "git",  "tasks",
                                          "packs",   "setup",   "clipboard", "ssh_agent", "oauth"};
    for (const Field& member : root.members()) {
        const std::string& name = member.name();
        // Editors read "$schema", and "x-" keys are a place to define YAML anchors.
        if (std::ranges::contains(known, name) || name == "$schema" || name.starts_with("x-")) continue;
        const auto meant = closestWord(name, known);
        const bool opensSandbox = meant == "network" || meant == "mask" || meant == "mounts" || meant == "protect";
        (opensSandbox ? member.strict() : member).reportUnknown(known);
    }
}

/// A secret's variable must contain its placeholder. If [env] won, the real value might enter the guest.
void reserveSecretVariables(Config& config) {
    for (const SecretConfig& secret : config.network.secrets) {
        const auto variable = config.env.extract(secret.env);
        if (!variable || !std::ranges::contains(config.files, fs::path(variable.mapped().origin.source))) continue;
        config.warnings.push_back(describeProblem(variable.mapped().origin, variable.mapped().key,
                                                  "not used, as the secret " + inQuotes(secret.name) + " sets it"));
    }
}

std::vector<ConfigFile> readFiles(const ConfigSources& sources, Config& config) {
    config.files = findFiles(sources, config.warnings);
    std::vector<ConfigFile> files;
    for (const fs::path& file : config.files) files.push_back({file, readFileOrDraft(file, sources)});
    return files;
}

/// The layer with the lowest priority.
ConfigNode defaultsFor(const std::vector<ConfigFile>& files, const ConfigSources& sources) {
    const auto expectsIt = [&](const ConfigFile& file) {
        return file.path.parent_path() == sources.project && expectsDenyByDefault(file.tree);
    };
    if (std::ranges::none_of(files, expectsIt)) return {};
    NodeMaker maker("the default");
    return parseToml("network.policy = 'deny-by-default'\n", maker);
}

/// Also fills in what `config` says about its own sources.
ConfigNode mergeLayers(const ConfigSources& sources, Config& config) {
    auto managed = ManagedPolicy::load(sources.managedFile);
    config.managed = std::move(managed.enforcement);
    auto files = readFiles(sources, config);
    auto tree = defaultsFor(files, sources);
    auto packLayers = resolvePacks(files, sources, config);
    ConfigNode written = std::move(managed.defaults);
    const auto generated = ProjectData(sources.home, sources.project).generatedConfig();
    for (size_t index = 0; index < files.size(); ++index) {
        if (files[index].path == generated) deferToUser(files[index].tree, written);
        mergeLayer(written, std::move(packLayers[index]));
        mergeLayer(written, std::move(files[index].tree));
    }

    auto presets = applyPresets(written, builtInPresets());
    config.presets = std::move(presets.names);
    mergeLayer(tree, std::move(presets.tree));
    mergeLayer(tree, builtInAgentLayer(written, sources.agent.value_or("")));
    mergeLayer(tree, std::move(written));
    if (sources.agent) dropAgentPresets(tree, *sources.agent, config.warnings);
    dropUnimplementedKeys(tree, config.warnings);
    return tree;
}

/// A user's own pack could install anything, so it does that in the sandbox itself, under the project's policy.
void completePacks(Config& config, const ConfigSources& sources) {
    std::vector<SetupStep> steps;
    for (const auto& pack : config.packs) {
        if (!pack.isBuiltIn() && !pack.install.script.empty()) steps.push_back(pack.install);
    }
    config.setup.insert(config.setup.begin(), steps.begin(), steps.end());
    for (auto& mount : config.mounts) {
        if (!mount.isForAgent) continue;
        const auto state = mount.source.substr(agentStatePrefix.size());
        const auto colon = state.find(':');
        mount.source =
            ProjectData(sources.home, sources.project).agentState(state.substr(0, colon), state.substr(colon + 1));
    }
}

void applyCommandLine(const ConfigSources& sources, Config& config) {
    if (sources.image && (!config.vm.image || config.vm.image->name != *sources.image)) {
        config.vm.image = {.name = *sources.image};
    }
    if (sources.image) config.vm.dockerfile.reset();
    if (!sources.policy) return;
    config.network.isPolicyStated = true;
    if (!config.managed.permits(*sources.policy)) {
        throw ConfigError(config.managed.refusal("--policy may not be looser than " +
                                                 std::string(nameOf(config.managed.loosestMode))));
    }
    config.network.policy = *sources.policy;
}

void applyOverrides(const ConfigSources& sources, const Field& root, Config& config) {
    applyCommandLine(sources, config);
    const Field mode = root["network"]["policy"];
    enforce(config, mode ? std::optional(mode.origin()) : std::nullopt);
}

} // namespace

HostCapacity HostCapacity::ofThisMachine() {
    return {std::max(std::thread::hardware_concurrency(), 1U),
            static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE)};
}

bool hasProjectConfig(const fs::path& project) {
    std::vector<std::string> unused;
    return findDocument(project / "airlock", unused) || findDocument(project / "airlock.local", unused);
}

ConfigNode loadConfigTree(const ConfigSources& sources) {
    Config unused;
    return mergeLayers(sources, unused);
}

ConfigNode loadWrittenTree(const ConfigSources& sources) {
    Config unused;
    ConfigNode tree;
    for (auto& file : readFiles(sources, unused)) mergeLayer(tree, std::move(file.tree));
    return tree;
}

Config loadConfig(const ConfigSources& sources) {
    Config config;
    const ConfigNode tree = mergeLayers(sources, config);
    const Field root(tree, config.warnings);
    checkTopLevelKeys(root);
    config.vm = readVm(root["vm"], sources.capacity);
    config.disk = readDisk(root["disk"]);
    config.env = readEnv(root["env"]);
    config.setup = readSetup(root["setup"]);
    config.daemons = readDaemons(root["daemons"]);
    // A typo in these would open the sandbox.
    config.mounts = readMounts(root["mounts"].strict());
    config.masks = readMasks(root["mask"].strict());
    config.network = readNetwork(root["network"].strict(), root["env"]);
    config.protect = readProtect(root["protect"].strict());
    config.mcp = readMcp(root["mcp"].strict());
    config.agents = readAgents(root["agents"].strict(), sources.agent.value_or(""), config.network.rules);
    config.tools = readTools(root["tools"]);
    config.git = readGit(root["git"]);
    config.taskIncludes = readTaskIncludes(root["tasks"]);
    if (config.vm.image) {
        const auto generated = ProjectData(sources.home, sources.project).generatedConfig();
        config.vm.image->isGenerated = root["vm"]["image"].origin().source == generated && !root[devContainerKey];
    }
    // The user's files alone need not know an agent that the project defines.
    if (sources.agent &&
        (!sources.userFilesOnly || std::ranges::contains(config.agents, *sources.agent, &AgentConfig::name)))
        selectAgent(config, *sources.agent, tree);
    addEditorTools(config, sources.isForEditor);
    readBridge(tree, config);
    // A dev container's user is one of its own image.
    if (const Field container = root[devContainerKey];
        container && root["vm"]["user"].origin().source == container.origin().source) {
        if (!config.vm.dockerfile &&
            (sources.image || root["vm"]["image"].origin().source != container.origin().source))
            config.vm.user.clear();
    }
    completePacks(config, sources);
    reserveSecretVariables(config);
    applyOverrides(sources, root, config);
    return config;
}

Config loadNetworkConfig(const ConfigSources& sources) {
    Config config;
    const ConfigNode tree = mergeLayers(sources, config);
    const Field root(tree, config.warnings);
    config.network = readNetwork(root["network"].strict(), root["env"]);
    config.agents = readAgents(root["agents"].strict(), sources.agent.value_or(""), config.network.rules);
    if (sources.agent) selectAgent(config, *sources.agent, tree);
    readBridge(tree, config);
    applyOverrides(sources, root, config);
    return {.network = std::move(config.network), .managed = std::move(config.managed)};
}

} // namespace airlock
