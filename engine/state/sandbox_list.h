// The user's sandboxes and their names: a file for each in ~/.airlock/sandboxes.
#pragma once

#include "engine/state/sandbox_lock.h"

namespace airlock {

struct ListedSandbox {
    std::string name;
    std::filesystem::path project;
    std::string task;
    /// The id, agent and memory are from the sandbox's last start.
    SandboxId id;
    std::string agent;
    uint64_t memory = 0;

    SandboxLayout layout(const std::filesystem::path& home) const { return SandboxLayout::of(project, task, home); }
    bool operator==(const ListedSandbox&) const = default;
};

class SandboxList {
public:
    explicit SandboxList(std::filesystem::path home) : home(std::move(home)) {}

    static std::filesystem::path directoryIn(const std::filesystem::path& home) { return home / ".airlock/sandboxes"; }

    /// Sorted by name. A sandbox whose project no longer exists is left out, unless it is still running.
    std::vector<ListedSandbox> all() const;
    /// Finds a sandbox by name. A task with that name in the project around `directory` takes precedence. An Error if
    /// there is no such sandbox.
    ListedSandbox named(const std::string& name, const std::filesystem::path& directory = "") const;
    std::optional<ListedSandbox> of(const SandboxLayout& layout) const;
    bool isRunning(const ListedSandbox& sandbox) const;

    /// The caller holds the sandbox's lock. Returns the sandbox's existing name, or else the name of its directory,
    /// with a number appended if that name is taken.
    std::string add(ListedSandbox sandbox) const;
    void remove(const SandboxLayout& layout) const;

    /// The file with the output and the exit code of a detached run that has ended.
    std::filesystem::path lastRunOf(const std::string& name) const { return directoryIn(home) / (name + ".run"); }

private:
    std::filesystem::path fileOf(const std::string& name) const { return directoryIn(home) / (name + ".json"); }
    std::vector<ListedSandbox> entries() const;
    bool isPresent(const ListedSandbox& sandbox) const;
    void write(const ListedSandbox& sandbox) const;
    void erase(const std::string& name) const;

    std::filesystem::path home;
};

} // namespace airlock
