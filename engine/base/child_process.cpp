#include "engine/base/child_process.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"

#include <csignal>
#include <fcntl.h>
#include <poll.h>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>

namespace airlock {
namespace {

constexpr size_t maxOutputBytes = 1 << 20;
constexpr std::chrono::milliseconds stopCheckInterval{100};

std::vector<char*> pointersTo(const std::vector<std::string>& strings) {
    std::vector<char*> pointers;
    pointers.reserve(strings.size() + 1);
    for (const auto& text : strings) pointers.push_back(const_cast<char*>(text.c_str()));
    pointers.push_back(nullptr);
    return pointers;
}

kj::AutoCloseFd duplicateAbove(int descriptor, int floor) {
    kj::AutoCloseFd copy(fcntl(descriptor, F_DUPFD_CLOEXEC, floor + 1));
    if (copy.get() < 0) throwSystemError("cannot pass a descriptor to a new process");
    return copy;
}

/// Runs between fork and exec, so it makes only async-signal-safe calls. Returns on failure.
void execChild(char** arguments, char** environment, const std::map<int, kj::AutoCloseFd>& descriptors,
               const char* directory, std::optional<pid_t> parent) {
    if (setsid() < 0 || !os::detachChild(parent) || (*directory != 0 && chdir(directory) != 0)) return;
    for (int number = 1; number < NSIG; ++number) std::signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
    for (const auto& [target, source] : descriptors) {
        if (dup2(source, target) < 0) return;
    }
    execve(arguments[0], arguments, environment);
}

} // namespace

ChildProcess::ChildProcess(const Command& command) : isIndependent(command.isIndependent) {
    auto wanted = command.descriptors;
    const auto null = openFile("/dev/null", O_RDWR);
    for (const int standard : {0, 1, 2}) wanted.emplace(standard, null.get());
    // Sources move above every target, so that placing one never overwrites another.
    const int highest = wanted.rbegin()->first;
    std::map<int, kj::AutoCloseFd> descriptors;
    for (const auto [target, source] : wanted) descriptors.emplace(target, duplicateAbove(source, highest));
    auto failure = Pipe::make();
    failure.writeEnd = duplicateAbove(failure.writeEnd, highest);

    auto arguments = pointersTo(command.arguments);
    auto environment = pointersTo(command.environment);
    const auto parent = isIndependent ? std::nullopt : std::optional(getpid());
    pid = fork();
    if (pid < 0) throwSystemError("cannot start " + command.arguments.front());
    if (pid == 0) {
        execChild(arguments.data(), environment.data(), descriptors, command.directory.c_str(), parent);
        const int number = errno;
        (void)!write(failure.writeEnd, &number, sizeof number);
        _exit(127);
    }

    failure.writeEnd = nullptr;
    int number = 0;
    if (os::retry([&] { return read(failure.readEnd, &number, sizeof number); }) <= 0) {
        handle = os::watchExit(pid);
        if (handle.get() >= 0) return;
        number = errno;
    }
    signal(SIGKILL);
    wait();
    throwSystemError("cannot start " + command.arguments.front(), number);
}

ChildProcess::~ChildProcess() {
    if (isIndependent && !waitFor({})) {
        std::thread([id = pid] { os::retry([&] { return waitpid(id, nullptr, 0); }); }).detach(); // else a zombie stays
        return;
    }
    signal(SIGKILL);
    wait();
}

std::optional<int> ChildProcess::waitFor(std::chrono::milliseconds limit) {
    pollfd watched{.fd = handle, .events = POLLIN};
    return code || poll(&watched, 1, static_cast<int>(limit.count())) > 0 ? std::optional(wait()) : std::nullopt;
}

void ChildProcess::signal(int number) {
    if (!code) kill(pid, number);
}

void ChildProcess::signalGroup(int number) {
    if (!code) kill(-pid, number);
}

int ChildProcess::wait() {
    if (!code) {
        int status = 0;
        os::retry([&] { return waitpid(pid, &status, 0); });
        code = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
    }
    return *code;
}

Pipe Pipe::make() {
    auto ends = os::makePipe();
    return {kj::mv(ends[0]), kj::mv(ends[1])};
}

CommandResult runCommand(Command command) {
    auto pipe = Pipe::make();
    command.descriptors.emplace(1, pipe.writeEnd.get());
    command.descriptors.emplace(2, pipe.writeEnd.get());
    ChildProcess child(command);
    pipe.writeEnd = nullptr;
    std::string output;
    char buffer[4096];
    for (ssize_t count = 0; (count = os::retry([&] { return read(pipe.readEnd, buffer, sizeof buffer); })) > 0;) {
        output.append(buffer, std::min<size_t>(count, maxOutputBytes - output.size()));
    }
    return {child.wait(), output};
}

std::optional<SeparateOutputs> runCommandWithin(Command command, std::chrono::milliseconds limit,
                                                const std::stop_token& stop) {
    const auto deadline = std::chrono::steady_clock::now() + limit;
    Pipe pipes[] = {Pipe::make(), Pipe::make()};
    command.descriptors.insert({{1, pipes[0].writeEnd.get()}, {2, pipes[1].writeEnd.get()}});
    ChildProcess child(command);
    for (auto& pipe : pipes) pipe.writeEnd = nullptr;
    std::string texts[2];
    pollfd watched[] = {{pipes[0].readEnd, POLLIN}, {pipes[1].readEnd, POLLIN}, {child.exitDescriptor(), POLLIN}};
    // Wait for the process to exit, not for EOF: a daemon that the command started may keep the pipes open.
    while (!stop.stop_requested() && std::chrono::steady_clock::now() < deadline) {
        if (poll(watched, 3, stopCheckInterval.count()) <= 0) continue;
        if (watched[0].revents == 0 && watched[1].revents == 0) return {{child.wait(), texts[0], texts[1]}};
        for (const int index : {0, 1}) {
            if (watched[index].revents == 0) continue;
            char buffer[4096];
            const ssize_t count = os::retry([&] { return read(watched[index].fd, buffer, sizeof buffer); });
            if (count <= 0) watched[index].fd = -1;
            if (count > 0) texts[index].append(buffer, std::min<size_t>(count, maxOutputBytes - texts[index].size()));
        }
    }
    child.signalGroup(SIGKILL);
    if (stop.stop_requested()) throw Cancelled();
    return std::nullopt;
}

} // namespace airlock
