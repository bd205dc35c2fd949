// A task's directory, in its project's ProjectData: the private copy, the sandbox's state, and its own record.
#pragma once

#include "engine/state/sandbox_layout.h"

#include <map>

namespace airlock {

/// An Error unless `name` is valid for a task. It is also used as a directory name and a branch name.
void checkTaskName(const std::string& name);

class TaskDirectory {
public:
    explicit TaskDirectory(const SandboxLayout& layout) : layout(layout), root(layout.workTree.parent_path()) {}

    /// The task whose work tree contains `directory`.
    static std::optional<SandboxLayout> around(const std::filesystem::path& directory,
                                               const std::filesystem::path& home);

    const std::filesystem::path& path() const { return root; }
    bool exists() const;
    /// Whether the project has been copied whole. Until then no guest has run here.
    bool isComplete() const;

    /// Creates the directory with an empty work tree. An existing one is unchanged, and one from a newer airlock is an
    /// Error.
    void create() const;
    /// The caller of these three functions holds the sandbox's lock.
    void discardPartialCopy() const;
    void markComplete() const;
    void remove() const;

    /// Maps each host port in the config to the port that the task listens on instead.
    std::map<uint16_t, uint16_t> ports() const;
    void setPorts(const std::map<uint16_t, uint16_t>& moved) const;

private:
    SandboxLayout layout;
    std::filesystem::path root;
};

} // namespace airlock
