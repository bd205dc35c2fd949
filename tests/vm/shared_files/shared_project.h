// A project in which the host and the guest take turns faster than any cache expires.
#pragma once

#include "engine/base/files.h"
#include "tests/support/project.h"
#include "tests/support/service.h"

#include <thread>

namespace airlock::test {

class SharedProject : public Project {
public:
    ~SharedProject() noexcept {} // as a member of a QObject must be

    explicit SharedProject(const std::string& config = "") : Project(config) {
        scratch.write("home/.gitconfig", "[user]\nname = Host User\nemail = host@example.com\n");
    }

    /// A copy of the kernel that does not know the name of the share mode, as one without the patches.
    void useUnpatchedKernel() {
        const std::string name = "airlock-share-1";
        auto kernel = readFile(builtInstallation().prefix / "share/airlock/vmlinux", 1 << 30).value();
        kernel.replace(kernel.find(name), name.size(), "unknown-share-0");
        const auto config = scratch.read("home/.airlock/config.toml");
        const auto path = scratch.write("vmlinux", kernel);
        scratch.write("home/.airlock/config.toml", config + "kernel = '" + path.string() + "'\n");
    }

    /// What a script printed, and then "failed" if it did.
    std::string onHost(const std::string& script) const {
        return Run(command({"sh", "-c", reporting(script)})).finish().out;
    }

    /// Starts a shell in the guest that takes its scripts from files, and so works while airlock is suspended.
    Run& bootShell(const std::vector<std::string>& options = {"-q"}) {
        auto& running = boot(options);
        write("turns/loop", "echo up; n=1; while :; do until read -r script <turns/$n; do :; done 2>/dev/null;"
                            "eval \"$script\" >turns/$n.out; : >turns/$n.done; n=$((n + 1)); done");
        shell.emplace(launch({"exec", "sh", "turns/loop"}));
        shell->await("up");
        return running;
    }

    /// The same in that shell. The script is one line.
    std::string inGuest(const std::string& script) {
        const auto name = "turns/" + std::to_string(++turns);
        std::filesystem::rename(write("turns/draft", reporting(script) + "\n"), path() / name);
        for (const auto end = std::chrono::steady_clock::now() + patience; !exists(path() / (name + ".done"));) {
            if (std::chrono::steady_clock::now() > end) throw std::runtime_error("no end of " + script);
            std::this_thread::sleep_for(std::chrono::microseconds(200));
        }
        return read(name + ".out");
    }

    static std::string reporting(const std::string& script) { return "(" + script + ") 2>/dev/null || echo failed"; }

private:
    std::optional<Run> shell;
    int turns = 0;
};

} // namespace airlock::test
