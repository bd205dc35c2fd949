#include "engine/host/child_process.h"

#include "engine/host/error.h"
#include "engine/host/files.h"

#include <csignal>
#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

namespace airlock {
namespace {

constexpr size_t maxOutputBytes = 1 << 20;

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
void become(char** arguments, char** environment, const std::map<int, kj::AutoCloseFd>& descriptors, pid_t parent) {
    if (setsid() < 0 || prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent) return;
    for (int number = 1; number < NSIG; ++number) std::signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
    if (close_range(3, ~0U, CLOSE_RANGE_CLOEXEC) != 0) { // before Linux 5.11
        for (int number = 3; number < 4096; ++number) fcntl(number, F_SETFD, FD_CLOEXEC);
    }
    for (const auto& [target, source] : descriptors) {
        if (dup2(source, target) < 0) return;
    }
    execve(arguments[0], arguments, environment);
}

} // namespace

ChildProcess::ChildProcess(const Command& command) {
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
    const pid_t parent = getpid();
    pid = fork();
    if (pid < 0) throwSystemError("cannot start " + command.arguments.front());
    if (pid == 0) {
        become(arguments.data(), environment.data(), descriptors, parent);
        const int number = errno;
        (void)!write(failure.writeEnd, &number, sizeof number);
        _exit(127);
    }

    failure.writeEnd = nullptr;
    int number = 0;
    if (TEMP_FAILURE_RETRY(read(failure.readEnd, &number, sizeof number)) <= 0) {
        handle = kj::AutoCloseFd(static_cast<int>(syscall(SYS_pidfd_open, pid, 0)));
        if (handle.get() >= 0) return;
        number = errno;
    }
    signal(SIGKILL);
    wait();
    throwSystemError("cannot start " + command.arguments.front(), number);
}

ChildProcess::~ChildProcess() {
    signal(SIGKILL);
    wait();
}

void ChildProcess::signal(int number) {
    if (!code) kill(pid, number);
}

int ChildProcess::wait() {
    if (!code) {
        int status = 0;
        TEMP_FAILURE_RETRY(waitpid(pid, &status, 0));
        code = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
    }
    return *code;
}

Pipe Pipe::make() {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) throwSystemError("cannot make a pipe");
    return {kj::AutoCloseFd(ends[0]), kj::AutoCloseFd(ends[1])};
}

CommandResult runCommand(Command command) {
    auto pipe = Pipe::make();
    command.descriptors.emplace(1, pipe.writeEnd.get());
    command.descriptors.emplace(2, pipe.writeEnd.get());
    ChildProcess child(command);
    pipe.writeEnd = nullptr;
    std::string output;
    char buffer[4096];
    for (ssize_t count = 0; (count = TEMP_FAILURE_RETRY(read(pipe.readEnd, buffer, sizeof buffer))) > 0;) {
        if (output.size() < maxOutputBytes) output.append(buffer, count);
    }
    return {child.wait(), output};
}

} // namespace airlock
