#include "engine/base/system.h"

#include "engine/base/error.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <malloc.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

namespace airlock::os {
namespace {

int callIn(decltype(::connect)* call, int socket, int directory, const char* name) {
    sockaddr_un address{.sun_family = AF_UNIX};
    const auto path = "/proc/self/fd/" + std::to_string(directory) + "/" + name;
    if (path.size() >= sizeof address.sun_path) {
        errno = ENAMETOOLONG;
        return -1;
    }
    path.copy(address.sun_path, path.size());
    return call(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address);
}

} // namespace

kj::AutoCloseFd makeSocket(int family) {
    kj::AutoCloseFd made(socket(family, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (made.get() < 0) throwSystemError("cannot make a socket");
    return made;
}

std::array<kj::AutoCloseFd, 2> makeSocketPair() {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) throwSystemError("cannot make a socket");
    return {kj::AutoCloseFd(ends[0]), kj::AutoCloseFd(ends[1])};
}

std::array<kj::AutoCloseFd, 2> makePipe() {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) throwSystemError("cannot make a pipe");
    return {kj::AutoCloseFd(ends[0]), kj::AutoCloseFd(ends[1])};
}

kj::AutoCloseFd openDirectoryAt(int parent, const char* name, bool followLink) {
    return kj::AutoCloseFd(openat(parent, name, O_PATH | O_DIRECTORY | O_CLOEXEC | (followLink ? 0 : O_NOFOLLOW)));
}

int bindIn(int socket, int directory, const char* name) {
    return callIn(::bind, socket, directory, name);
}

int connectIn(int socket, int directory, const char* name) {
    return callIn(::connect, socket, directory, name);
}

std::optional<uid_t> peerOf(int socket) {
    ucred peer{};
    socklen_t size = sizeof peer;
    if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return std::nullopt;
    return peer.uid;
}

std::filesystem::path thisProgram() {
    return std::filesystem::read_symlink("/proc/self/exe");
}

char** variables() {
    return environ;
}

bool detachChild(std::optional<pid_t> parent) {
    if (parent && (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent)) return false;
    if (close_range(3, ~0U, CLOSE_RANGE_CLOEXEC) != 0) { // before Linux 5.11
        for (int number = 3; number < 4096; ++number) fcntl(number, F_SETFD, FD_CLOEXEC);
    }
    return true;
}

kj::AutoCloseFd watchExit(pid_t child) {
    return kj::AutoCloseFd(static_cast<int>(syscall(SYS_pidfd_open, child, 0)));
}

kj::AutoCloseFd watchSignals(const sigset_t& signals) {
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    kj::AutoCloseFd watch(signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK));
    if (watch.get() < 0) throwSystemError("cannot watch for signals");
    return watch;
}

std::optional<int> takeSignal(int watch) {
    signalfd_siginfo info{};
    if (read(watch, &info, sizeof info) <= 0) return std::nullopt;
    return info.ssi_signo;
}

int guestSignal(int number) {
    return number;
}

std::string versionOf(const struct stat& status) {
    using std::to_string;
    return to_string(status.st_ino) + " " + to_string(status.st_size) + " " + to_string(status.st_ctim.tv_sec) + "." +
           to_string(status.st_ctim.tv_nsec);
}

timespec modifiedTimeOf(const struct stat& status) {
    return status.st_mtim;
}

int64_t changedAt(const struct stat& status) {
    return nanosecondsOf(status.st_ctim);
}

bool shareBlocks(int source, int target) {
    return ioctl(target, FICLONE, source) == 0;
}

std::filesystem::path pathOf(int directory) {
    std::error_code gone;
    const auto path = std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(directory), gone);
    return is_directory(path, gone) ? path : "";
}

void tuneAllocator() {
    mallopt(M_MXFAST, 0); // otherwise each large allocation first consolidates the fastbins
    // Otherwise freed buffers go back to the kernel, and the next burst takes a page fault for each page.
    mallopt(M_MMAP_THRESHOLD, 1 << 20);
    mallopt(M_TRIM_THRESHOLD, 4 << 20);
}

} // namespace airlock::os
