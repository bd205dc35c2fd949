// airlock-guard ROOT [OPTION...] -- PROGRAM [ARGUMENT...]
//
// Runs a file server that can reach nothing but ROOT, and refuses those of its system calls that would change a
// protected path there or show a masked one. With no arguments, it only probes what this host supports.
//
// Mounts cannot do this: a path that does not exist cannot be mounted over, and a mount is lost when the host replaces
// its file by rename. So the server's calls stop in a seccomp filter, and this process checks them by their paths.

#include "linux/guard/guard_protocol.h"
#include "linux/guard/landlock.h"
#include "linux/guard/supervision.h"

#include <cstdio>
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

namespace {

using namespace airlock::guard;

/// Exercises everything that a real run needs: reading the caller's memory, examining files, and passing a descriptor.
int tryFilter() {
    const int directory = open("/proc/sys/fs", O_PATH | O_DIRECTORY);
    const bool isRefused = openat(directory, "..", O_PATH | O_NOFOLLOW) < 0 && errno == EACCES;
    // A draft that is never written leaves no trace.
    return isRefused && openat(directory, ".git", O_WRONLY | O_CREAT | O_EXCL, 0600) >= 0 ? 0 : 1;
}

int probe() {
    const pid_t trial = fork();
    if (trial == 0)
        superviseChild({.share = {"/proc/sys/fs", "/proc/sys/fs"}, .protectsGit = true, .command = {""}}, tryFilter);
    int status = 1;
    waitpid(trial, &status, 0);
    return (status == 0 ? 0 : lacksFilter) | (hasLandlock() ? 0 : lacksLandlock);
}

int run(GuardOptions options) {
    std::vector<char*> words;
    for (auto& word : options.command) words.push_back(word.data());
    words.push_back(nullptr);
    const auto startServer = [&] {
        execv(words.front(), words.data());
        std::perror(words.front());
        return 127;
    };
    if (options.usesFilter) superviseChild(options, startServer);
    // virtiofsd tries openat2 on its working directory, and without that call it would follow `..`.
    if (chdir(options.share.here.c_str()) != 0) throw std::runtime_error("cannot enter " + options.share.onHost);
    confineServer(options);
    if (options.reportDescriptor >= 0) close(options.reportDescriptor);
    return startServer();
}

} // namespace

int main(int count, char** arguments) {
    try {
        if (count == 1) return probe();
        return run(GuardOptions::parse(std::vector<std::string>(arguments + 1, arguments + count)));
    } catch (const std::exception& error) {
        std::fprintf(stderr, "airlock-guard: %s\n", error.what());
        return 125;
    }
}
