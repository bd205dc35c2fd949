#include "engine/base/system.h"

#include "engine/base/error.h"

#include <climits>
#include <crt_externs.h>
#include <csignal>
#include <cstring>
#include <fcntl.h>
#include <mach-o/dyld.h>
#include <sys/event.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

// Sets a working directory for the calling thread only, or resets it with -1. In libSystem since macOS 10.12, though
// not in a public header.
extern "C" int pthread_fchdir_np(int directory);

namespace airlock::os {
namespace {

kj::AutoCloseFd adopt(int descriptor) {
    fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    return kj::AutoCloseFd(descriptor);
}

int callIn(decltype(::connect)* call, int socket, int directory, const char* name) {
    sockaddr_un address{.sun_len = sizeof address, .sun_family = AF_UNIX};
    if (strlcpy(address.sun_path, name, sizeof address.sun_path) >= sizeof address.sun_path) {
        errno = ENAMETOOLONG;
        return -1;
    }
    if (pthread_fchdir_np(directory) != 0) return -1;
    const int result = call(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address);
    const int error = errno;
    pthread_fchdir_np(-1);
    errno = error;
    return result;
}

bool watch(int queue, uintptr_t subject, int16_t filter, uint32_t notes) {
    struct kevent change{};
    EV_SET(&change, subject, filter, EV_ADD, notes, 0, nullptr);
    return kevent(queue, &change, 1, nullptr, 0, nullptr) == 0;
}

} // namespace

kj::AutoCloseFd makeSocket(int family) {
    const int made = socket(family, SOCK_STREAM, 0);
    if (made < 0) throwSystemError("cannot make a socket");
    return adopt(made);
}

std::array<kj::AutoCloseFd, 2> makeSocketPair() {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0) throwSystemError("cannot make a socket");
    return {adopt(ends[0]), adopt(ends[1])};
}

std::array<kj::AutoCloseFd, 2> makePipe() {
    int ends[2];
    if (pipe(ends) != 0) throwSystemError("cannot make a pipe");
    return {adopt(ends[0]), adopt(ends[1])};
}

kj::AutoCloseFd openDirectoryAt(int parent, const char* name, bool followLink) {
    return kj::AutoCloseFd(openat(parent, name, O_SEARCH | O_CLOEXEC | (followLink ? 0 : O_NOFOLLOW)));
}

int bindIn(int socket, int directory, const char* name) {
    return callIn(::bind, socket, directory, name);
}

int connectIn(int socket, int directory, const char* name) {
    return callIn(::connect, socket, directory, name);
}

std::optional<uid_t> peerOf(int socket) {
    uid_t user = 0;
    gid_t group = 0;
    return getpeereid(socket, &user, &group) == 0 ? std::optional(user) : std::nullopt;
}

std::filesystem::path thisProgram() {
    uint32_t size = 0;
    _NSGetExecutablePath(nullptr, &size);
    std::string path(size, '\0');
    _NSGetExecutablePath(path.data(), &size);
    return std::filesystem::canonical(path.c_str());
}

char** variables() {
    return *_NSGetEnviron();
}

bool detachChild(std::optional<pid_t> parent) {
    // The limit may be in the millions, and the numbers in use are the lowest.
    for (int number = 3; number < 16384; ++number) fcntl(number, F_SETFD, FD_CLOEXEC);
    return !parent || getppid() == parent;
}

kj::AutoCloseFd watchExit(pid_t child) {
    auto queue = adopt(kqueue());
    // A child that has already exited cannot be watched, so a user event is triggered instead.
    if (watch(queue, child, EVFILT_PROC, NOTE_EXIT) || (errno == ESRCH && watch(queue, 0, EVFILT_USER, NOTE_TRIGGER)))
        return queue;
    return nullptr;
}

kj::AutoCloseFd watchSignals(const sigset_t& signals) {
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    auto queue = adopt(kqueue());
    for (int number = 1; number < NSIG; ++number) {
        if (sigismember(&signals, number) && !watch(queue, number, EVFILT_SIGNAL, 0))
            throwSystemError("cannot watch for signals");
    }
    return queue;
}

std::optional<int> takeSignal(int watch) {
    struct kevent event{};
    const timespec now{};
    if (kevent(watch, nullptr, 0, &event, 1, &now) != 1) return std::nullopt;
    const int number = static_cast<int>(event.ident);
    signal(number, signal(number, SIG_IGN)); // kqueue leaves the signal pending; this discards it
    return number;
}

int guestSignal(int number) {
    switch (number) {
    case SIGUSR1: return 10;
    case SIGUSR2: return 12;
    case SIGCONT: return 18;
    case SIGSTOP: return 19;
    case SIGTSTP: return 20;
    default: return number; // HUP, INT, QUIT, KILL, PIPE, TERM and WINCH agree
    }
}

std::string versionOf(const struct stat& status) {
    using std::to_string;
    return to_string(status.st_ino) + " " + to_string(status.st_size) + " " + to_string(status.st_ctimespec.tv_sec) +
           "." + to_string(status.st_ctimespec.tv_nsec);
}

timespec modifiedTimeOf(const struct stat& status) {
    return status.st_mtimespec;
}

int64_t changedAt(const struct stat& status) {
    return nanosecondsOf(status.st_ctimespec);
}

bool shareBlocks(int, int) {
    return false; // clonefile(2) only makes new files
}

std::filesystem::path pathOf(int directory) {
    char path[PATH_MAX];
    std::error_code gone;
    return fcntl(directory, F_GETPATH, path) == 0 && std::filesystem::is_directory(path, gone) ? path : "";
}

void tuneAllocator() {} // macOS's malloc has no such settings

} // namespace airlock::os
