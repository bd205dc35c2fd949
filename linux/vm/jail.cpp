#include "linux/vm/jail.h"

#include "engine/base/child_process.h"
#include "linux/guard/guard_protocol.h"
#include "linux/leash/leash.h"

#include <unistd.h>

namespace airlock {
namespace {

std::vector<std::string> confinement(const std::filesystem::path& bwrap, const std::vector<std::string>& directories) {
    // As PID 1, the helper is bubblewrap's direct child, so it is reaped, and its exit kills all of its descendants.
    std::vector<std::string> command{
        bwrap,           "--die-with-parent", "--as-pid-1", "--new-session", "--unshare-net", "--unshare-pid",
        "--unshare-ipc", "--unshare-uts",     "--cap-drop", "ALL",           "--chdir",       "/"};
    command.insert(command.end(), {"--proc", "/proc", "--dev", "/dev"});
    // A helper that runs as root could otherwise write the host's kernel settings.
    command.insert(command.end(), {"--ro-bind", "/proc/sys", "/proc/sys"});
    for (const char* path : {"/usr", "/bin", "/lib", "/lib64", "/etc/ld.so.cache"}) {
        command.insert(command.end(), {"--ro-bind-try", path, path});
    }
    for (const auto& path : directories) command.insert(command.end(), {"--ro-bind-try", path, path});
    return command;
}

} // namespace

Jail::Jail(const Installation& installation)
    : leash(installation.findHelper(leashProgram).value_or("")), directories{installation.helperDirectory()},
      guardProgram(installation.findHelper("airlock-guard")) {
    std::error_code missing;
    if (const auto root = canonical(installation.helperDirectory() / "root", missing); !missing)
        directories.push_back(root);
    std::optional<ChildProcess> trial;
    if (guardProgram) trial.emplace(Command{.arguments = {*guardProgram}});
    tryJail(installation);
    if (trial) guardLacks = trial->wait();
    if (guardLacks >= (guard::lacksFilter | guard::lacksLandlock)) guardProgram.reset();
}

bool Jail::filtersCalls() const {
    return guardProgram && (guardLacks & guard::lacksFilter) == 0;
}

bool Jail::hasLandlock() const {
    return guardProgram && (guardLacks & guard::lacksLandlock) == 0;
}

void Jail::tryJail(const Installation& installation) {
    const auto bwrap = installation.findHelper("bwrap");
    if (!bwrap || leash.empty()) {
        reason = std::string(bwrap ? leashProgram : "bubblewrap") + " is not installed";
        return;
    }
    // Root avoids a user namespace if it can, since inside one it cannot access other users' files.
    for (const bool userNamespace : {false, true}) {
        if (!userNamespace && geteuid() != 0) continue;
        base = confinement(*bwrap, directories);
        if (userNamespace) base.emplace_back("--unshare-user");
        const auto result = runCommand({.arguments = commandFor({"/bin/sh", "-c", ":"}, {})});
        if (result.code == 0) return;
        base.clear();
        reason = result.output.substr(0, result.output.find('\n'));
    }
}

std::vector<std::string> Jail::commandFor(const std::vector<std::string>& arguments,
                                          const std::vector<std::string>& options) const {
    std::vector<std::string> command{leash};
    if (works()) {
        command.insert(command.end(), base.begin(), base.end());
        const auto& program = arguments.front();
        if (!program.starts_with("/usr/") && !program.starts_with("/bin/"))
            command.insert(command.end(), {"--ro-bind", program, program});
        command.insert(command.end(), options.begin(), options.end());
        command.insert(command.end(), {"--remount-ro", "/dev", "--remount-ro", "/", "--"});
    }
    command.insert(command.end(), arguments.begin(), arguments.end());
    return command;
}

} // namespace airlock
