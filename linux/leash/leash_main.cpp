// airlock-leash PROGRAM [ARGUMENT...]
//
// Runs the program, and exits with its code. No descendant outlives the program or the parent of airlock-leash.
// bubblewrap guarantees this only once its jail is set up: if it is killed earlier, it leaves a child behind.
#include "linux/leash/leash.h"

#include <cstdio>
#include <cstdlib>
#include <dirent.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

namespace {

/// Reads a process's exit state without reaping it. False if it is not a child of this process.
bool lookAt(pid_t process, siginfo_t& state) {
    state.si_pid = 0;
    return waitid(P_PID, process, &state, WEXITED | WNOHANG | WNOWAIT) == 0;
}

/// Kills every child. False if there are none, or if they cannot be listed.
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
    // `pkill airlock` also signals this process. It must survive, so that airlock has time to stop its VM.
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    // Before this call, the parent's death kills this process, which has started nothing yet.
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
