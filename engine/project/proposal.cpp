#include "engine/project/proposal.h"

#include "engine/config/edit/editor.h"
#include "engine/config/edit/splices.h"
#include "engine/config/presets.h"
#include "engine/config/project_data.h"
#include "engine/host/environment.h"
#include "engine/host/error.h"
#include "engine/host/files.h"
#include "engine/host/git.h"
#include "engine/project/secret_files.h"

#include <algorithm>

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
                              {"CMakeLists.txt", "debian", "debian:13"}};
constexpr Sign agentSigns[] = {{"CLAUDE.md", "claude-code"},
                               {".claude", "claude-code"},
                               {".codex", "openai-codex"},
                               {"AGENTS.md", "openai-codex"},
                               {".github/copilot-instructions.md", "copilot-cli"}};

std::string inToml(const EditValue& value) {
    return renderValue(value, ConfigFormat::Toml);
}

} // namespace

std::vector<std::string> packagePresets() {
    std::vector<std::string> names;
    for (const Preset& preset : builtInPresets()) {
        if (preset.name != "github" && !std::ranges::contains(agents, preset.name, &Agent::preset))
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

Proposal Proposal::detect(const ConfigSources& sources, const Environment& environment) {
    Proposal proposal;
    const auto shows = [&](const Sign& sign) {
        std::error_code ignored;
        return exists(sources.project / sign.file, ignored);
    };
    const auto addPreset = [&](const char* name) {
        if (!std::ranges::contains(proposal.presets, name)) proposal.presets.emplace_back(name);
    };
    const auto own = loadConfig(sources);
    // A config that `airlock run` generated gives way to this one, which keeps its image and so the sandbox's disk.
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
    for (const Sign& sign : agentSigns) {
        const auto* agent = std::ranges::find(agents, sign.preset, &Agent::preset);
        if (!proposal.agent.empty() || !shows(sign) || !environment.get(agent->variable)) continue;
        proposal.agent = sign.preset;
        proposal.evidence.emplace_back(sign.file);
    }
    proposal.masks = findSecretFiles(sources.project, own.masks);
    return proposal;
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
    return text + "presets = " + inToml(all) + "\n\n[vm]\n" +
           (image.empty() ? "# image = \"debian:13\"" : "image = " + inToml(image)) +
           "\n# cpus = 4\n# memory = \"4 GB\"\n\n[network]\n"
           "# Under deny-by-default, only what a rule allows or you approve gets out.\n"
           "policy = " +
           inToml(std::string(nameOf(mode))) +
           "\n\n# [network.rules.my-services]\n# allow = [\"api.example.com:443\", \"*.example.org\"]\n" +
           (masks.empty() ? ""
                          : "\n# These files look secret, so the sandbox does not see them. Remove any that it needs.\n"
                            "[mask.secrets]\npaths = " +
                                inToml(masks) + "\n");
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
