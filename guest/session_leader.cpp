#include "guest/session_leader.h"

#include "guest/filesystem.h"

#include <csignal>
#include <cstdlib>
#include <fcntl.h>
#include <string>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>

namespace airlock::guest {
namespace {

/// A request is a SIGRTMIN from PID 1. Its value is this, or the signal to pass on.
constexpr int continueRequest = -1;
/// How often a command may try again to use a terminal that another process group has taken.
constexpr std::chrono::milliseconds terminalRetryInterval{100};

sigset_t allSignals() {
    sigset_t all;
    sigfillset(&all);
    return all;
}

void continueGroupMembers(pid_t group) {
    for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
        const pid_t pid = std::atoi(entry.path().filename().c_str());
        if (pid == 0 || getpgid(pid) != group) continue;
        // The state follows the program's name, which may contain any character.
        const auto status = readFile(entry.path() / "stat").value_or("");
        if (status.substr(status.rfind(')') + 1).starts_with(" T")) kill(pid, SIGCONT);
    }
}

void continueCommand(pid_t command, int stopSignal) {
    if (stopSignal == SIGTTIN || stopSignal == SIGTTOU) {
        // A child may have taken the terminal, and ended without giving it back.
        const pid_t foreground = tcgetpgrp(STDIN_FILENO);
        if (foreground > 0 && kill(-foreground, 0) != 0) {
            tcsetpgrp(STDIN_FILENO, command);
        } else {
            std::this_thread::sleep_for(terminalRetryInterval);
        }
    }
    kill(-command, SIGCONT);
}

[[noreturn]] void leadSession(pid_t command) {
    const auto signals = allSignals();
    for (;;) {
        siginfo_t received{};
        const int number = sigwaitinfo(&signals, &received);
        if (int status = 0; number == SIGCHLD && waitpid(command, &status, WNOHANG | WUNTRACED) > 0) {
            if (!WIFSTOPPED(status)) _exit(WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status));
            continueCommand(command, WSTOPSIG(status));
        } else if (number == SIGHUP && received.si_code == SI_KERNEL) {
            kill(command, SIGHUP); // The kernel signals only the leader when the terminal closes.
        } else if (number == SIGRTMIN && received.si_pid == 1) {
            if (received.si_int != continueRequest) {
                kill(-command, received.si_int);
            } else {
                // It fails if a process ends meanwhile. Another request follows.
                kj::runCatchingExceptions([&] { continueGroupMembers(command); });
            }
        }
    }
}

} // namespace

pid_t forkWithSignalsBlocked() {
    const auto signals = allSignals();
    sigset_t previous;
    sigprocmask(SIG_SETMASK, &signals, &previous);
    const pid_t pid = fork();
    if (pid != 0) sigprocmask(SIG_SETMASK, &previous, nullptr);
    return check(pid, "start a process");
}

void forkFromSessionLeader(bool hasTerminal) {
    const pid_t command = check(fork(), "start a process");
    setpgid(command, command); // Both do this, since either may run first.
    if (command == 0) {
        if (hasTerminal) check(tcsetpgrp(STDIN_FILENO, getpid()), "move the command to the terminal's foreground");
        return;
    }
    close_range(hasTerminal ? 1 : 0, ~0U, 0); // It must not hold pipes and connections open.
    leadSession(command);
}

void signalCommand(pid_t leader, int number) {
    sigqueue(leader, SIGRTMIN, {.sival_int = number});
}

bool isCommandInForeground(pid_t leader, int terminal) {
    const int file = open(("/proc/" + std::to_string(tcgetpgrp(terminal)) + "/status").c_str(), O_RDONLY | O_CLOEXEC);
    if (file < 0) return false;
    std::string status(1024, '\0');
    const bool isRead = read(file, status.data(), status.size()) > 0;
    close(file);
    return isRead && status.contains("\nPPid:\t" + std::to_string(leader) + "\n");
}

void continueStoppedProcesses(pid_t leader) {
    signalCommand(leader, continueRequest);
}

} // namespace airlock::guest
