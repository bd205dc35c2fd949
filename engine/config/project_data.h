// Where airlock keeps what belongs to one project but must stay out of it: ~/.airlock/projects/NAME-HASH.
//
// Git never shows these files, and no guest reaches them, except for its own agent's state.
#pragma once

#include <filesystem>

namespace airlock {

class ProjectData {
public:
    ProjectData(const std::filesystem::path& home, const std::filesystem::path& project);

    /// Holds the directories of all projects.
    static std::filesystem::path parentIn(const std::filesystem::path& home) { return home / ".airlock/projects"; }

    const std::filesystem::path& path() const { return root; }
    /// The config that `airlock run` made for a project that had none.
    std::filesystem::path generatedConfig() const { return root / "generated.toml"; }
    /// The user's own config for this project, which stores what they accepted when `airlock run` offered it.
    std::filesystem::path userConfig() const { return root / "config.toml"; }
    /// The format's version, and the answers that are not to be asked for again.
    std::filesystem::path record() const { return root / "project.json"; }
    /// A task has a directory of its own, with its own checkpoints and agents' state.
    ProjectData ofTask(const std::string& task) const;
    std::filesystem::path checkpoints() const { return root / "checkpoints"; }
    /// The host's side of an agent's state directory, such as "~/.claude".
    std::filesystem::path agentState(const std::string& agent, std::string directory) const;

private:
    std::filesystem::path root;
};

} // namespace airlock
