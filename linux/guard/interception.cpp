#include "linux/guard/interception.h"

#include "linux/guard/judgement.h"

#include <csignal>
#include <cstddef>
#include <cstdio>
#include <fcntl.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

namespace airlock::guard {
namespace {

#ifdef __aarch64__
constexpr unsigned architecture = AUDIT_ARCH_AARCH64;
#else
constexpr unsigned architecture = AUDIT_ARCH_X86_64;
#endif

[[noreturn]] void fail(const char* action) {
    std::perror((std::string("airlock-guard: cannot ") + action).c_str());
    _exit(125);
}

/// Returns the descriptor on which the calls arrive.
int installFilter(bool watchesLookups) {
    std::vector<sock_filter> program;
    const auto load = [&](unsigned offset) { program.push_back(BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offset)); };
    const auto answer = [&](unsigned verdict) { program.push_back(BPF_STMT(BPF_RET | BPF_K, verdict)); };
    const auto answerIf = [&](unsigned number, unsigned verdict) {
        program.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1));
        answer(verdict);
    };
    load(offsetof(seccomp_data, arch));
    program.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, architecture, 1, 0));
    answer(SECCOMP_RET_KILL_PROCESS);
    load(offsetof(seccomp_data, nr));
    for (const unsigned number : judgedCalls()) answerIf(number, SECCOMP_RET_USER_NOTIF);
    // Their flags and paths are out of a filter's sight. Without them the server uses openat.
    for (const unsigned number : {SYS_openat2, SYS_open_by_handle_at, SYS_io_uring_setup})
        answerIf(number, SECCOMP_RET_ERRNO | ENOSYS);
    program.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_openat, 1, 0));
    answer(SECCOMP_RET_ALLOW);
    if (!watchesLookups) {
        load(offsetof(seccomp_data, args[2]));
        program.push_back(BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, changingFlags, 1, 0));
        answer(SECCOMP_RET_ALLOW);
    }
    answer(SECCOMP_RET_USER_NOTIF);

    const sock_fprog filter{static_cast<unsigned short>(program.size()), program.data()};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0) fail("forbid new privileges");
    const long listener = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER, &filter);
    if (listener < 0) fail("install a seccomp filter");
    return static_cast<int>(listener);
}

/// A message of one byte that carries one descriptor.
struct Parcel {
    char byte = 0;
    iovec data{&byte, 1};
    alignas(cmsghdr) char control[CMSG_SPACE(sizeof(int))] = {};
    msghdr message{.msg_iov = &data, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};

    int& descriptor() { return *reinterpret_cast<int*>(CMSG_DATA(reinterpret_cast<cmsghdr*>(control))); }
};

void serve(int listener, int exit, const PathRules& rules) {
    // Where the kernel has it, the two sides then take turns on one CPU, with no wait for a wake-up.
    ioctl(listener, SECCOMP_IOCTL_NOTIF_SET_FLAGS, SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP);
    pollfd watched[]{{.fd = listener, .events = POLLIN}, {.fd = exit, .events = POLLIN}};
    while (poll(watched, 2, -1) < 0 || watched[0].revents == POLLIN) {
        seccomp_notif call{};
        if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0) continue;
        const int fault = judgeCall(call, rules);
        seccomp_notif_resp verdict{
            .id = call.id, .error = -fault, .flags = fault == 0 ? unsigned{SECCOMP_USER_NOTIF_FLAG_CONTINUE} : 0};
        ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &verdict);
    }
}

} // namespace

int superviseChild(const PathRules& rules, const std::function<int()>& child) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) fail("make a socket");
    const pid_t parent = getpid();
    const pid_t pid = fork();
    if (pid < 0) fail("start the file server");
    Parcel parcel;
    if (pid == 0) {
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent) fail("tie the file server to its guard");
        *reinterpret_cast<cmsghdr*>(parcel.control) = {CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
        parcel.descriptor() = installFilter(rules.watchesLookups);
        if (sendmsg(ends[1], &parcel.message, 0) != 1) fail("hand over the filter");
        close(parcel.descriptor());
        _exit(child());
    }

    close(ends[1]);
    if (recvmsg(ends[0], &parcel.message, 0) == 1) {
        serve(parcel.descriptor(), static_cast<int>(syscall(SYS_pidfd_open, pid, 0)), rules);
    }
    int status = 0;
    waitpid(pid, &status, 0);
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

} // namespace airlock::guard
