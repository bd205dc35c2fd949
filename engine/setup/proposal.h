// A first config for a project, from what its files suggest.
#pragma once

#include "engine/config/loader.h"
#include "engine/setup/dev_container.h"

namespace airlock {

struct Environment;

struct Agent {
    std::string_view preset;
    std::string_view title;
    /// Where its token must be on the host.
    std::string_view variable;
};

inline constexpr Agent agents[] = {{"claude-code", "Claude Code", "CLAUDE_CODE_OAUTH_TOKEN"},
                                   {"openai-codex", "OpenAI Codex", "OPENAI_API_KEY"},
                                   {"copilot-cli", "GitHub Copilot CLI", "COPILOT_GITHUB_TOKEN"}};

/// The presets that only allow hosts, and so take nothing from the host.
std::vector<std::string> packagePresets();

/// The manifests that the project has, each with the preset for its language's packages.
std::vector<std::pair<std::string, std::string>> packagePresetsSuggestedIn(const std::filesystem::path& project);

struct Proposal {
    /// Empty to leave it to the person's own config, or the default.
    std::string image;
    std::vector<std::string> presets;
    /// An agent's preset, or empty.
    std::string agent;
    PolicyMode mode = PolicyMode::DenyByDefault;
    /// Files that look secret.
    std::vector<std::string> masks;
    /// Directories of dependencies and build output, to keep on the sandbox's disk.
    std::vector<std::string> caches;
    /// The project files that this proposal is based on.
    std::vector<std::string> evidence;
    std::vector<ProposedPack> packs;
    std::optional<DevContainer> devContainer;
    /// The user has agreed to what the dev container takes from the host.
    bool hasConsent = false;
    /// Why the project's devcontainer.json cannot be used. Usually empty.
    std::string devContainerProblem;

    /// An agent is proposed only if its token is in the environment, so that the first start works.
    static Proposal detect(const ConfigSources& sources, const Environment& environment, bool readsDevContainer = true);

    /// Gives it an image in which an agent can work. `agentImage` is the one that the agent asks for, if any.
    void adaptToAgent(const std::string& agentImage, const std::filesystem::path& project);

    /// A notice about the caches, for a user who has not read the config.
    std::string cacheNotice() const;
    /// Sentences on the packs, and on what is taken from a dev container and what is not.
    std::vector<std::string> environmentNotices() const;
    /// With comments.
    std::string toml() const;
    /// Writes airlock.toml, if it loads and the project has none, and makes git ignore airlock.local.toml.
    void write(const ConfigSources& sources) const;
};

} // namespace airlock
