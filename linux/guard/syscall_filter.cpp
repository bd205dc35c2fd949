#include "linux/guard/syscall_filter.h"

#include <seccomp.h>

#include <cerrno>
#include <memory>
#include <ranges>
#include <string>
#include <sys/ioctl.h>
#include <system_error>

namespace airlock::guard {
namespace {

/// The calls that virtiofsd, the dynamic loader and a wrapper script in any shell need. None of them opens or changes a
/// file by name. virtiofsd never passes a name from the guest to the calls that examine a file.
constexpr std::string_view allowedCalls =
    "accept accept4 access arch_prctl brk capget capset clock_gettime clock_nanosleep clone clone3 dup2 dup3 "
    "epoll_create epoll_create1 epoll_ctl epoll_pwait epoll_wait eventfd2 execve exit exit_group faccessat "
    "faccessat2 fchdir fcntl fdatasync flock fork fstat fstatfs fsync futex getcwd getegid geteuid getgid "
    "getgroups getpgid getpgrp getpid getppid getrandom getrlimit getsockname getsockopt gettid gettimeofday getuid "
    "lseek lstat madvise membarrier mmap mprotect mremap munmap newfstatat pipe pipe2 poll ppoll prctl pread64 "
    "preadv preadv2 prlimit64 read readlink readlinkat readv recvmsg restart_syscall rseq rt_sigaction "
    "rt_sigprocmask rt_sigreturn sched_getaffinity sched_yield seccomp sendmsg set_robust_list set_tid_address "
    "setgroups setresgid setresuid setrlimit shutdown sigaltstack stat statfs statx syncfs sysinfo tgkill time "
    "tkill umask uname unshare vfork wait4 write writev";

/// openat2 is left out, since a filter cannot see its flags. virtiofsd falls back to openat.
constexpr std::string_view checkedCalls =
    "copy_file_range fallocate fchmod fchmodat fchownat fgetxattr flistxattr fremovexattr fsetxattr ftruncate "
    "getdents64 linkat mkdirat mknodat open openat pwritev pwritev2 renameat renameat2 symlinkat unlinkat utimensat";

/// Checked only if their first argument is a draft. virtiofsd answers a close() in the guest with dup().
constexpr std::string_view draftCalls = "close dup";

class SeccompFilter {
public:
    void add(uint32_t action, std::string_view names, std::initializer_list<scmp_arg_cmp> conditions = {}) {
        for (const auto name : std::views::split(names, ' ')) {
            const int number = seccomp_syscall_resolve_name(std::string(std::string_view(name)).c_str());
            // A negative number means that the call does not exist on this architecture.
            if (number >= 0)
                check(seccomp_rule_add_array(context.get(), action, number, conditions.size(), conditions.begin()));
        }
    }

    void addForDrafts(std::string_view names) {
        add(SCMP_ACT_ALLOW, names, {{0, SCMP_CMP_LT, firstDraftSlot}});
        add(SCMP_ACT_ALLOW, names, {{0, SCMP_CMP_GE, firstDraftSlot + draftSlots}});
        add(SCMP_ACT_NOTIFY, names, {{0, SCMP_CMP_MASKED_EQ, ~scmp_datum_t{draftSlots - 1}, firstDraftSlot}});
    }

    int install() {
        check(seccomp_load(context.get()));
        return check(seccomp_notify_fd(context.get()));
    }

private:
    static int check(int result) {
        if (result < 0) throw std::system_error(-result, std::generic_category(), "cannot install a seccomp filter");
        return result;
    }

    std::unique_ptr<void, void (*)(void*)> context{seccomp_init(SCMP_ACT_ERRNO(ENOSYS)), seccomp_release};
};

} // namespace

int installSyscallFilter() {
    SeccompFilter filter;
    filter.add(SCMP_ACT_ALLOW, allowedCalls);
    filter.add(SCMP_ACT_ALLOW, "ioctl", {{1, SCMP_CMP_EQ, FIONBIO}});
    filter.add(SCMP_ACT_NOTIFY, checkedCalls);
    filter.addForDrafts(draftCalls);
    // virtiofsd uses the path-based calls only for symlinks and special files, which cannot have user.* attributes.
    filter.add(SCMP_ACT_ERRNO(ENODATA), "getxattr");
    filter.add(SCMP_ACT_ERRNO(0), "listxattr");
    filter.add(SCMP_ACT_ERRNO(EPERM), "removexattr setxattr");
    return filter.install();
}

} // namespace airlock::guard
