// The directories of one sandbox.
#pragma once

#include "engine/base/paths.h"
#include "engine/config/project_data.h"
#include "engine/state/state_folder.h"

namespace airlock {

struct SandboxLayout {
    /// Has the config, and names the trust and the agents' data. The guest finds the work tree at this path.
    std::filesystem::path project;
    /// Empty for the project's own sandbox.
    std::string task;
    /// What the guest works on. It gives the sandbox its SandboxId.
    std::filesystem::path workTree;
    StateFolder state;

    /// Of a project's own sandbox, for which all three are the project. That is absolute, and free of symlinks.
    static SandboxLayout of(const std::filesystem::path& project) {
        return {project, "", project, StateFolder(project)};
    }

    /// Of one of its tasks, or with no name of its own sandbox.
    static SandboxLayout of(const std::filesystem::path& project, const std::string& task,
                            const std::filesystem::path& home) {
        if (task.empty()) return of(project);
        const auto directory = realPath(ProjectData(home, project).ofTask(task).path());
        return {project, task, directory / "work", StateFolder(directory)};
    }

    /// Has its checkpoints and its agents' state.
    ProjectData data(const std::filesystem::path& home) const {
        return task.empty() ? ProjectData(home, project) : ProjectData(home, project).ofTask(task);
    }
};

} // namespace airlock
