// airlock-leash PROGRAM [ARGUMENT...]
//
// Runs the program, and exits with its code. Nothing that it has started outlives it, or this one's parent.
// bubblewrap promises as much only once its jail is set up: killed before that, it leaves a child behind.
#include "linux/leash/leash.h"

#include <cstdio>
#include <cstdlib>
#include <dirent.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

namespace {

/// False if it is not a child of this process.
bool lookAt(pid_t process, siginfo_t& state) {
    state.si_pid = 0;
    return waitid(P_PID, process, &state, WEXITED | WNOHANG | WNOWAIT) == 0;
}

/// False if there are none, or if they cannot be found.
bool killOrphans() {
    if (siginfo_t any; waitid(P_ALL, 0, &any, WEXITED | WNOHANG | WNOWAIT) != 0) return false;
    DIR* processes = opendir("/proc"); // not every kernel lists a process's children
    if (processes == nullptr) return false;
    while (const dirent* entry = readdir(processes)) {
        const pid_t process = std::atoi(entry->d_name);
        if (siginfo_t state; process > 0 && lookAt(process, state)) kill(process, SIGKILL);
    }
    closedir(processes);
    return true;
}

} // namespace

int main(int count, char** arguments) {
    if (count < 2) return 2;
    // A SIGTERM for all that is named airlock must leave the real one time to stop its VM.
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    // Up to here the parent's end kills this process, which has started nothing yet.
    prctl(PR_SET_PDEATHSIG, airlock::leashSignal);
    prctl(PR_SET_CHILD_SUBREAPER, 1);

    const pid_t self = getpid();
    const pid_t child = fork();
    if (child == 0) {
        sigprocmask(SIG_SETMASK, &before, nullptr);
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == self) execv(arguments[1], arguments + 1);
    }
    if (child <= 0) {
        std::perror(arguments[1]);
        return 127;
    }
    closefrom(0); // the program's peers must see its sockets close

    siginfo_t state;
    while (sigwaitinfo(&all, nullptr) != airlock::leashSignal && lookAt(child, state) && state.si_pid == 0) {
    }
    kill(child, SIGKILL);
    int status = 0;
    waitpid(child, &status, 0);
    while (killOrphans()) wait(nullptr);
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}
