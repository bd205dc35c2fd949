// A project whose sandboxes are stopped at the end of a test, also the detached ones.
#pragma once

#include "tests/support/project.h"
#include "tests/support/service.h"

namespace airlock::test {

/// In a guest's script: waits until the host has made the file `go`.
inline const std::string awaitGo = "until [ -e go ]; do sleep 0.1; done; ";

class DetachedProject : public Project {
public:
    using Project::Project;
    ~DetachedProject() noexcept {
        try {
            airlock({"stop", "--all"});
        } catch (const std::exception& error) {
            std::fprintf(stderr, "cannot stop the sandboxes: %s\n", error.what());
        }
    }

    /// `airlock start --detach OPTIONS -- sh -c SCRIPT`
    Outcome detach(const std::string& script, std::vector<std::string> options = {}) const {
        options.insert(options.begin(), {"start", "-q", "--detach"});
        options.insert(options.end(), {"--", "sh", "-c", script});
        return airlock(std::move(options));
    }

    /// Runs `airlock ARGUMENTS` in another directory.
    Outcome airlockIn(const std::filesystem::path& directory, std::vector<std::string> arguments) const {
        arguments.insert(arguments.begin(), program);
        return Run(command(std::move(arguments), directory)).finish();
    }

    pid_t service() const { return std::stoi(read(".airlock/sandbox/lock")); }
    bool stops() const {
        return eventually([this] { return !airlock({"ls"}).out.contains("running"); });
    }
};

} // namespace airlock::test
