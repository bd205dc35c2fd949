#include "linux/guard/supervision.h"

#include "linux/guard/landlock.h"
#include "linux/guard/syscall_check.h"

#include <csignal>
#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <system_error>
#include <unistd.h>

namespace airlock::guard {
namespace {

constexpr int tickMilliseconds = 200;
/// The longest that a host change is delayed while the guard waits for the event of a guest change.
constexpr int echoMilliseconds = 2;

int checked(long result, const char* action) {
    if (result < 0) throw std::system_error(errno, std::generic_category(), std::string("cannot ") + action);
    return static_cast<int>(result);
}

/// A message of one byte that carries one descriptor.
struct DescriptorMessage {
    char byte = 0;
    iovec data{&byte, 1};
    alignas(cmsghdr) char control[CMSG_SPACE(sizeof(int))] = {};
    msghdr message{.msg_iov = &data, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};

    int& descriptor() { return *reinterpret_cast<int*>(CMSG_DATA(reinterpret_cast<cmsghdr*>(control))); }
};

void enterFilter(const GuardOptions& options, int socket, int placeholder) {
    confineServer(options);
    for (const int own : {options.reportDescriptor, options.changeDescriptor, options.journalDescriptor}) close(own);
    for (int slot = 0; slot < draftSlots; ++slot)
        checked(dup2(placeholder, firstDraftSlot + slot), "reserve descriptors");
    DescriptorMessage handOver;
    *reinterpret_cast<cmsghdr*>(handOver.control) = {CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
    handOver.descriptor() = installSyscallFilter();
    checked(sendmsg(socket, &handOver.message, 0), "hand over the filter");
    close(handOver.descriptor());
}

void serve(int listener, int exit, SyscallCheck& checker) {
    // If the kernel supports this flag, the guard and the server alternate on one CPU, which avoids wake-up latency.
    ioctl(listener, SECCOMP_IOCTL_NOTIF_SET_FLAGS, SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP);
    for (auto& watcher = checker.changes();;) {
        const int timeout = checker.tick() ? tickMilliseconds : -1;
        const auto [events, room] = watcher.descriptors();
        pollfd watched[]{{.fd = listener, .events = POLLIN}, {.fd = exit, .events = POLLIN}, events, room};
        const int ready =
            poll(watched, std::size(watched), events.fd < 0 && watcher.isWatching() ? echoMilliseconds : timeout);
        if (watched[0].revents != POLLIN && (watched[0].revents | watched[1].revents) != 0) return;
        if (ready == 0 || (watched[2].revents | watched[3].revents) != 0) watcher.catchUp();
        seccomp_notif call{};
        if (watched[0].revents != POLLIN || ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0) continue;
        const auto result = checker.check({listener, call});
        seccomp_notif_resp response{.id = call.id,
                                    .val = std::max<int64_t>(result.value_or(0), 0),
                                    .error = static_cast<int>(std::min<int64_t>(result.value_or(0), 0)),
                                    .flags = result ? 0 : unsigned{SECCOMP_USER_NOTIF_FLAG_CONTINUE}};
        ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &response);
    }
}

} // namespace

void superviseChild(const GuardOptions& options, const std::function<int()>& child) {
    confineGuard(options);
    int ends[2];
    checked(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends), "make a socket");
    const int placeholder = checked(memfd_create("airlock-slot", MFD_CLOEXEC), "make a file in memory");
    const pid_t parent = getpid();
    const pid_t pid = checked(fork(), "start the file server");
    if (pid == 0) {
        checked(prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent ? -1 : 0,
                "tie the file server to its guard");
        enterFilter(options, ends[1], placeholder);
        _exit(child());
    }

    close(ends[1]);
    umask(0); // the guest has already applied its own umask to every mode
    signal(SIGPIPE, SIG_IGN);
    if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
    SyscallCheck checker(options, placeholder);
    if (DescriptorMessage handOver; recvmsg(ends[0], &handOver.message, 0) == 1)
        serve(handOver.descriptor(), static_cast<int>(syscall(SYS_pidfd_open, pid, 0)), checker);
    int status = 0;
    waitpid(pid, &status, 0);
    _exit(WIFSIGNALED(status) ? 128 + WTERMSIG(status)
                              : WEXITSTATUS(status)); // _exit does not wait for a running survey
}

} // namespace airlock::guard
