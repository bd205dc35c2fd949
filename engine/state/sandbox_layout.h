// The directories of one sandbox.
#pragma once

#include "engine/base/paths.h"
#include "engine/config/project_data.h"
#include "engine/state/state_directory.h"

namespace airlock {

struct SandboxLayout {
    /// Contains the config, and is the key for trust and for agents' data. The guest sees the work tree at this path.
    std::filesystem::path project;
    /// Empty for the project's own sandbox.
    std::string task;
    /// What the guest works on. It gives the sandbox its SandboxId.
    std::filesystem::path workTree;
    StateDirectory state;

    /// The layout of a project's own sandbox, in which all three paths are the project. `project` is absolute, and
    /// contains no symlinks.
    static SandboxLayout of(const std::filesystem::path& project) {
        return {project, "", project, StateDirectory(project)};
    }

    /// The layout of a task, or of the project's own sandbox if `task` is empty.
    static SandboxLayout of(const std::filesystem::path& project, const std::string& task,
                            const std::filesystem::path& home) {
        if (task.empty()) return of(project);
        const auto directory = realPath(ProjectData(home, project).ofTask(task).path());
        return {project, task, directory / "work", StateDirectory(directory)};
    }

    /// The directory with the sandbox's checkpoints and its agents' state.
    ProjectData data(const std::filesystem::path& home) const {
        return task.empty() ? ProjectData(home, project) : ProjectData(home, project).ofTask(task);
    }
};

} // namespace airlock
