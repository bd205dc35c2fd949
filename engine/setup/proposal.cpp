#include "engine/setup/proposal.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/config/edit/editor.h"
#include "engine/config/edit/splices.h"
#include "engine/config/presets.h"
#include "engine/config/project_data.h"
#include "engine/host/environment.h"
#include "engine/host/git.h"
#include "engine/image/store.h"
#include "engine/setup/secret_files.h"
#include "engine/state/state_directory.h"

#include <algorithm>
#include <ranges>

namespace airlock {
namespace {

struct Sign {
    const char* file;
    const char* preset;
    /// All of these are made from Debian.
    const char* image = nullptr;
};

constexpr Sign languages[] = {{"Cargo.toml", "rust", "rust:1"},           {"pyproject.toml", "python", "python:3"},
                              {"requirements.txt", "python", "python:3"}, {"setup.py", "python", "python:3"},
                              {"Pipfile", "python", "python:3"},          {"package.json", "nodejs", "node:lts"},
                              {"go.mod", "debian", "golang:1"},           {"Gemfile", "debian", "ruby:3"},
                              {"CMakeLists.txt", "debian", "debian:13"},  {"pom.xml", "debian", "debian:13"},
                              {"build.gradle", "debian", "debian:13"},    {"build.gradle.kts", "debian", "debian:13"}};
constexpr Sign agentSigns[] = {{"CLAUDE.md", "claude-code"},
                               {".claude", "claude-code"},
                               {".codex", "openai-codex"},
                               {"AGENTS.md", "openai-codex"},
                               {".github/copilot-instructions.md", "copilot-cli"}};

constexpr const char* cacheName = "build";
/// The directory that each preset's tools fill.
constexpr std::pair<const char*, const char*> buildDirectories[] = {
    {"nodejs", "node_modules"}, {"rust", "target"}, {"python", ".venv"}};

/// False if a cache would hide tracked files, or if the config has a mount or a cache there already.
bool canCache(const std::string& name, const ConfigSources& sources, const Config& own,
              const Environment& environment) {
    const auto path = sources.project / name;
    const auto isThere = [&](const std::string& typed) {
        return isWithin(expandPath(typed, "~", sources.project), path);
    };
    std::error_code ignored;
    const auto kind = symlink_status(path, ignored);
    return (!exists(kind) ||
            (is_directory(kind) && !isTrackedByGit(name, sources.project, environment).value_or(true))) &&
           std::ranges::none_of(own.mounts, isThere, &MountConfig::target) &&
           std::ranges::none_of(own.disk.caches, [&](const CacheConfig& cache) {
               return cache.name != cacheName && std::ranges::any_of(cache.paths, isThere);
           });
}

/// Only for an image of airlock's choice. A sandbox that exists keeps the packs that it has, and so its disk.
void proposePacks(Proposal& proposal, const Config& own, const ConfigSources& sources) {
    for (const auto& pack : own.packs) {
        if (pack.isGenerated && pack.isBuiltIn()) proposal.packs.push_back({pack.name, pack.arguments});
    }
    if (own.vm.image || proposal.image == builtinImageName || !own.managed.tools ||
        StateDirectory(sources.project).readRecord())
        return;
    if (proposal.packs.empty()) proposal.packs = packsSuggestedIn(sources.project, proposal.image, proposal.evidence);
    if (proposal.packs.empty() || !proposal.image.empty()) return;
    proposal.image = "debian:13";
    std::ranges::replace(proposal.presets, std::string("alpine"), std::string("debian"));
}

/// A dev container that cannot be used must not stop a project that has worked without it.
Proposal withDevContainer(Proposal plain, const ConfigSources& sources) {
    auto proposal = plain;
    try {
        proposal.devContainer = DevContainer::of(sources.project);
        if (!proposal.devContainer) return plain;
        proposal.image = proposal.devContainer->image;
        proposal.packs = proposal.devContainer->packs;
        proposal.evidence.insert(proposal.evidence.begin(), proposal.devContainer->file);
        std::erase_if(proposal.presets, [](const std::string& name) { return name == "alpine" || name == "debian"; });
        if (!proposal.image.contains("alpine")) proposal.presets.emplace_back("debian");
        if (proposal.image.empty() || proposal.image.contains("alpine")) proposal.presets.emplace_back("alpine");
        std::erase_if(proposal.caches, [&](const std::string& name) {
            return proposal.devContainer->tables.contains("paths = [\"" + name + "\"]");
        });
        auto drafted = sources;
        auto whole = proposal;
        whole.hasConsent = true;
        drafted.drafts[sources.project / "airlock.toml"] = whole.toml();
        loadConfig(drafted);
        return proposal;
    } catch (const Error& error) {
        plain.devContainerProblem = error.what();
        return plain;
    }
}

std::string inToml(const EditValue& value) {
    return renderValue(value, ConfigFormat::Toml);
}

} // namespace

std::vector<std::string> packagePresets() {
    std::vector<std::string> names;
    for (const Preset& preset : builtInPresets()) {
        if (preset.name != "github" && preset.name != "docker" &&
            !std::ranges::contains(agents, preset.name, &Agent::preset))
            names.emplace_back(preset.name);
    }
    return names;
}

std::vector<std::pair<std::string, std::string>> packagePresetsSuggestedIn(const std::filesystem::path& project) {
    std::vector<std::pair<std::string, std::string>> found;
    for (const Sign& sign : languages) {
        std::error_code ignored;
        if (exists(project / sign.file, ignored)) found.emplace_back(sign.file, sign.preset);
    }
    return found;
}

Proposal Proposal::detect(const ConfigSources& sources, const Environment& environment, bool readsDevContainer) {
    Proposal proposal;
    const auto shows = [&](const Sign& sign) {
        std::error_code ignored;
        return exists(sources.project / sign.file, ignored);
    };
    const auto addPreset = [&](const char* name) {
        if (!std::ranges::contains(proposal.presets, name)) proposal.presets.emplace_back(name);
    };
    const auto own = loadConfig(sources);
    // A config that `airlock run` generated is replaced by this one. Keeping its image keeps the sandbox's disk.
    if (own.vm.image && own.vm.image->isGenerated) proposal.image = own.vm.image->name;
    if (std::ranges::contains(own.files, ProjectData(sources.home, sources.project).generatedConfig())) {
        for (const auto& preset : packagePresets()) {
            if (std::ranges::contains(own.presets, preset)) addPreset(preset.c_str());
        }
    }
    if (!own.managed.permits(proposal.mode)) proposal.mode = own.managed.loosestMode;
    // The usual images all come from Docker Hub.
    const auto& registries = own.managed.registries;
    if (!own.vm.image && registries && !std::ranges::contains(*registries, "docker.io"))
        proposal.image = "builtin:base";
    for (const Sign& sign : languages) {
        if (!shows(sign)) continue;
        proposal.evidence.emplace_back(sign.file);
        if (!own.vm.image && proposal.image.empty()) {
            proposal.image = sign.image;
            addPreset("debian");
        }
        addPreset(sign.preset);
    }
    if (!own.vm.image && proposal.image.empty()) addPreset("alpine");
    proposePacks(proposal, own, sources);
    for (const Sign& sign : agentSigns) {
        const auto* agent = std::ranges::find(agents, sign.preset, &Agent::preset);
        if (!proposal.agent.empty() || !shows(sign) || !environment.get(agent->variable)) continue;
        proposal.agent = sign.preset;
        proposal.evidence.emplace_back(sign.file);
    }
    const auto suggested = packagePresetsSuggestedIn(sources.project);
    for (const auto& [preset, name] : buildDirectories) {
        if (std::ranges::contains(suggested | std::views::values, preset) && canCache(name, sources, own, environment))
            proposal.caches.emplace_back(name);
    }
    proposal.masks = findSecretFiles(sources.project, own.masks);
    return readsDevContainer ? withDevContainer(std::move(proposal), sources) : proposal;
}

void Proposal::adaptToAgent(const std::string& agentImage, const std::filesystem::path& project) {
    if (devContainer) return;
    // The default image has neither git nor bash, and needs a registry.
    if (std::erase(presets, "alpine") > 0) image = agentImage.empty() ? builtinImageName : agentImage;
    // A sandbox that exists keeps its image, and so its disk.
    if (const auto lastRun = StateDirectory(project).readRecord(); lastRun && !image.empty())
        image = lastRun->imageName;
    if (image.starts_with("node:") && presets.empty()) presets = {"debian", "nodejs"};
    if (image.starts_with("alpine:")) presets.emplace_back("alpine");
}

std::string Proposal::cacheNotice() const {
    return "The sandbox gets its own " + join(caches) +
           ", on its disk, so install and build there once. To share yours, remove [disk.cache." + cacheName + "].";
}

std::vector<std::string> Proposal::environmentNotices() const {
    std::vector<std::string> notices;
    if (!devContainerProblem.empty()) notices.push_back("The dev container is not used: " + devContainerProblem);
    if (devContainer) {
        notices.push_back(
            "Using the dev container in " + devContainer->file + "." +
            (devContainer->leftOut.empty() ? "" : " Left out: " + join(devContainer->leftOut, "; ") + "."));
    }
    if (devContainer && !devContainer->hostAccess.empty() && !hasConsent)
        notices.push_back("It may not " + join(devContainer->hostAccess, ", nor ") +
                          ". To agree to that, uncomment those lines in the config.");
    std::vector<std::string> names;
    for (const auto& pack : packs) names.push_back(pack.name);
    if (!names.empty()) notices.push_back("The first start installs these packs: " + join(names) + ".");
    for (auto& notice : notices) notice = printable(notice);
    return notices;
}

std::string Proposal::toml() const {
    auto all = presets;
    if (!agent.empty()) all.push_back(agent);
    std::string text =
        "# This project's sandbox. Commit it as airlock.toml; personal changes go in airlock.local.toml.\n\n"
        "# Ready-made rules for package registries and agents.\n";
    if (const auto* chosen = std::ranges::find(agents, agent, &Agent::preset); chosen != std::end(agents)) {
        text += "# With its preset the agent must be in the image; `airlock run` needs neither. Save its token with\n# "
                "`airlock secrets add " +
                std::string(chosen->variable) + "`.\n";
    }
    text += "presets = " + inToml(all) + "\n\n";
    if (devContainer)
        text += "# Made from the project's devcontainer.json, as it was then.\n" + std::string(devContainerKey) +
                " = " + inToml(devContainer->digest) + "\n\n";
    if (!packs.empty()) text += "# Tools that airlock installs on the image.\n[packs]\n";
    for (const auto& pack : packs) text += pack.toml();
    text += packs.empty() ? "[vm]\n" : "\n[vm]\n";
    if (image.empty() && devContainer && !devContainer->dockerfile.empty()) {
        text += "dockerfile = " + devContainer->dockerfile + "\n";
    } else {
        text += image.empty() ? "# image = \"debian:13\"\n" : "image = " + inToml(image) + "\n";
    }
    return text + (devContainer ? devContainer->machine : "") +
           "# cpus = 4\n# memory = \"4 GB\"\n\n[network]\n"
           "# Under deny-by-default, only what a rule allows or you approve gets out.\n"
           "policy = " +
           inToml(std::string(nameOf(mode))) +
           "\n\n# [network.rules.my-services]\n# allow = [\"api.example.com:443\", \"*.example.org\"]\n" +
           (caches.empty()
                ? ""
                : "\n# The sandbox has its own of these, on its disk. That is faster, and keeps its binaries off "
                  "your machine.\n[disk.cache." +
                      std::string(cacheName) + "]\npaths = " + inToml(caches) + "\n") +
           (masks.empty() ? ""
                          : "\n# These files look secret, so the sandbox does not see them. Remove any that it needs.\n"
                            "[mask.secrets]\npaths = " +
                                inToml(masks) + "\n") +
           (devContainer ? devContainer->toml(hasConsent) : "");
}

void Proposal::write(const ConfigSources& sources) const {
    std::vector<std::string> unused;
    if (const auto present = findDocument(sources.project / "airlock", unused)) {
        throw Error(present->string() + " exists already. Edit it, or remove it first.");
    }
    const auto file = sources.project / "airlock.toml";
    auto drafted = sources;
    drafted.drafts[file] = toml();
    loadConfig(drafted);
    addToGitignore(sources.project, localConfigPattern);
    writeFileAtomically(file, toml());
}

} // namespace airlock
