#include "linux/vm/jail.h"

#include "engine/host/child_process.h"

#include <unistd.h>

namespace airlock {
namespace {

std::vector<std::string> confinement(const std::filesystem::path& bwrap, const Installation& installation) {
    // As PID 1 the helper is bubblewrap's own child, so it is reaped, and takes all that it started with it.
    std::vector<std::string> command{
        bwrap,           "--die-with-parent", "--as-pid-1", "--new-session", "--unshare-net", "--unshare-pid",
        "--unshare-ipc", "--unshare-uts",     "--cap-drop", "ALL",           "--chdir",       "/"};
    command.insert(command.end(), {"--proc", "/proc", "--dev", "/dev"});
    // A helper that runs as root could otherwise write the host's kernel settings.
    command.insert(command.end(), {"--ro-bind", "/proc/sys", "/proc/sys"});
    for (const char* path : {"/usr", "/bin", "/lib", "/lib64", "/etc/ld.so.cache"}) {
        command.insert(command.end(), {"--ro-bind-try", path, path});
    }
    command.insert(command.end(), {"--ro-bind-try", installation.helperDirectory(), installation.helperDirectory()});
    std::error_code missing;
    if (const auto root = canonical(installation.helperDirectory() / "root", missing); !missing) {
        command.insert(command.end(), {"--ro-bind", root, root});
    }
    return command;
}

} // namespace

Jail::Jail(const Installation& installation) : guardProgram(installation.findHelper("airlock-guard")) {
    std::optional<ChildProcess> trial;
    if (guardProgram) trial.emplace(Command{.arguments = {*guardProgram}});
    tryJail(installation);
    if (trial && trial->wait() != 0) guardProgram.reset();
}

void Jail::tryJail(const Installation& installation) {
    const auto bwrap = installation.findHelper("bwrap");
    if (!bwrap) {
        reason = "bubblewrap is not installed";
        return;
    }
    // Root does without a user namespace where it can: inside one it loses other users' files.
    for (const bool userNamespace : {false, true}) {
        if (!userNamespace && geteuid() != 0) continue;
        auto command = confinement(*bwrap, installation);
        if (userNamespace) command.emplace_back("--unshare-user");
        auto trial = command;
        trial.insert(trial.end(), {"/bin/sh", "-c", ":"});
        const auto result = runCommand({.arguments = trial});
        if (result.code == 0) {
            base = std::move(command);
            return;
        }
        reason = result.output.substr(0, result.output.find('\n'));
    }
}

std::vector<std::string> Jail::commandFor(const std::filesystem::path& program) const {
    auto command = base;
    if (!program.string().starts_with("/usr/") && !program.string().starts_with("/bin/")) {
        command.insert(command.end(), {"--ro-bind", program, program});
    }
    return command;
}

} // namespace airlock
