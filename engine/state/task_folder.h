// A task's directory, in its project's ProjectData: the private copy, the sandbox's state, and its own record.
#pragma once

#include "engine/state/sandbox_layout.h"

#include <map>

namespace airlock {

/// An Error unless it can name a task, and so a directory and a branch.
void checkTaskName(const std::string& name);

class TaskFolder {
public:
    explicit TaskFolder(const SandboxLayout& layout) : layout(layout), root(layout.workTree.parent_path()) {}

    /// The task whose copy `directory` lies in.
    static std::optional<SandboxLayout> around(const std::filesystem::path& directory,
                                               const std::filesystem::path& home);

    const std::filesystem::path& path() const { return root; }
    bool exists() const;
    /// Whether the project has been copied whole. Until then no guest has run here.
    bool isComplete() const;

    /// With an empty work tree. One that is there stays as it is, and one from a later airlock is an Error.
    void create() const;
    /// These three are for the holder of the sandbox's lock.
    void discardPartialCopy() const;
    void markComplete() const;
    void remove() const;

    /// By the host ports in the config, those that the task listens on instead.
    std::map<uint16_t, uint16_t> ports() const;
    void setPorts(const std::map<uint16_t, uint16_t>& moved) const;

private:
    SandboxLayout layout;
    std::filesystem::path root;
};

} // namespace airlock
