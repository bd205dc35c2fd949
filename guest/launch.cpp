#include "guest/launch.h"

#include "guest/daemon_logs.h"
#include "guest/filesystem.h"
#include "guest/login.h"
#include "guest/session_leader.h"
#include "guest/trust/trust_stores.h"
#include "schema/bytes.h"

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <grp.h>
#include <linux/capability.h>
#include <ranges>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <unistd.h>

namespace airlock::guest {
namespace {

constexpr int cannotRun = 126;
constexpr int notFound = 127;

/// Docker's default set without MKNOD, since there is no device cgroup to stop a new node from reaching the VM's disk.
constexpr std::array hardenedCapabilities{
    CAP_CHOWN,   CAP_DAC_OVERRIDE,     CAP_FOWNER,  CAP_FSETID,     CAP_KILL,        CAP_SETGID, CAP_SETUID,
    CAP_SETPCAP, CAP_NET_BIND_SERVICE, CAP_NET_RAW, CAP_SYS_CHROOT, CAP_AUDIT_WRITE, CAP_SETFCAP};

[[noreturn]] void fail(int code, const std::string& message) {
    dprintf(STDERR_FILENO, "airlock: %s\n", message.c_str());
    _exit(code);
}

void takeStdio(std::array<int, 3> stdio, bool terminal) {
    for (int number = 0; number < 3; ++number) check(dup2(stdio.at(number), number), "set up stdio");
    check(setsid(), "start a session");
    if (terminal) check(ioctl(STDIN_FILENO, TIOCSCTTY, 0), "set the controlling terminal");
}

void resetSignals() {
    for (int number = 1; number < NSIG; ++number) std::signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
}

/// Capabilities outside the bounding set are lost at exec.
void harden() {
    for (int capability = 0; prctl(PR_CAPBSET_READ, capability) >= 0; ++capability) {
        if (std::ranges::find(hardenedCapabilities, capability) != hardenedCapabilities.end()) continue;
        check(prctl(PR_CAPBSET_DROP, capability), "drop a capability");
    }
    check(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), "forbid new privileges");
}

void becomeUser(rpc::User::Reader user) {
    std::vector<gid_t> groups;
    for (const auto group : user.getGroups()) groups.push_back(group);
    check(setgroups(groups.size(), groups.data()), "join the user's groups");
    check(setgid(user.getGid()), "switch to the user's group");
    check(setuid(user.getUid()), "become the image's user");
}

bool knowsTerminal(const std::string& type) {
    if (type.empty() || type.contains('/')) return false;
    return std::ranges::any_of(
        std::array{"/etc/terminfo/", "/lib/terminfo/", "/usr/share/terminfo/", "/usr/lib/terminfo/"},
        [&](const char* directory) { return access((directory + type.substr(0, 1) + "/" + type).c_str(), R_OK) == 0; });
}

std::string nearestTerminal(const std::string& type) {
    if (type == "dumb") return type;
    for (const auto& candidate : {type, std::string("xterm-256color"), std::string("xterm")}) {
        if (knowsTerminal(candidate)) return candidate;
    }
    return "xterm-256color"; // every program with built-in terminfo knows this type
}

/// glibc needs files for C.UTF-8, and programs warn about a missing locale. musl has it built in.
bool hasUtf8Locale() {
    return std::ranges::any_of(std::array{"/usr/lib/locale/C.utf8/LC_CTYPE", "/usr/lib/locale/C.UTF-8/LC_CTYPE",
                                          "/lib/ld-musl-x86_64.so.1", "/lib/ld-musl-aarch64.so.1"},
                               [](const char* path) { return access(path, R_OK) == 0; });
}

void setEnvironment(rpc::ProcessSpec::Reader spec) {
    clearenv();
    const auto terminal = spec.getTerminal();
    if (spec.hasTerminal()) setenv("TERM", nearestTerminal(terminal.getType().cStr()).c_str(), 1);
    if (terminal.getColours().size() > 0) setenv("COLORTERM", terminal.getColours().cStr(), 1);
    if (spec.getUtf8() && hasUtf8Locale()) setenv("LANG", "C.UTF-8", 1);
    for (const auto& variables :
         {toStrings(terminal.getIdentity()), trustEnvironment(), toStrings(spec.getEnvironment())}) {
        for (const auto& variable : variables) {
            const auto equals = variable.find('=');
            if (equals != std::string::npos) setenv(variable.substr(0, equals).c_str(), &variable[equals + 1], 1);
        }
    }
    if (const char* path = getenv("PATH")) setenv(savedPathVariable, path, 0);
}

/// execvp() cannot tell a missing command from a directory on PATH that the user may not search.
bool exists(const std::string& program) {
    if (program.contains('/')) return access(program.c_str(), F_OK) == 0 || errno == EACCES;
    const char* path = getenv("PATH");
    auto directories = std::views::split(std::string_view(path == nullptr ? "" : path), ':');
    return std::ranges::any_of(directories, [&](auto directory) {
        std::error_code ignored;
        return std::filesystem::is_regular_file(std::filesystem::path(std::string_view(directory)) / program, ignored);
    });
}

[[noreturn]] void execute(std::vector<std::string> command) {
    std::vector<char*> arguments;
    arguments.reserve(command.size() + 1);
    for (auto& argument : command) arguments.push_back(argument.data());
    arguments.push_back(nullptr);
    execvp(arguments.front(), arguments.data());
    const int number = errno;
    if (!exists(command.front())) fail(notFound, command.front() + ": command not found in the sandbox");
    if (number == ENOENT) fail(cannotRun, command.front() + ": cannot run: its interpreter is not in the image");
    fail(cannotRun, command.front() + ": cannot run: " + std::generic_category().message(number));
}

} // namespace

void launch(rpc::ProcessSpec::Reader spec, std::array<int, 3> stdio) {
    try {
        takeStdio(stdio, spec.hasTerminal());
        if (!spec.hasDaemon()) forkFromSessionLeader(spec.hasTerminal());
        resetSignals();
        if (spec.hasDaemon()) logAsDaemon(spec.getDaemon().cStr());
        if (spec.getHarden()) harden();
        becomeUser(spec.getUser());
        setEnvironment(spec);
        const auto directory = toString(spec.getDirectory());
        check(chdir(directory.c_str()), "enter the directory " + directory + " in the sandbox");
        auto command = toStrings(spec.getCommand());
        if (command.empty()) fail(notFound, "there is no command to run");
        execute(spec.getLogin() ? throughLoginShell(std::move(command)) : std::move(command));
    } catch (...) {
        fail(cannotRun, kj::getCaughtExceptionAsKj().getDescription().cStr());
    }
}

} // namespace airlock::guest
