#include "linux/guard/judgement.h"

#include <cerrno>
#include <climits>
#include <cstdint>
#include <cstring>
#include <linux/magic.h>
#include <optional>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

namespace airlock::guard {
namespace {

constexpr int none = -1;

/// Which arguments of a call hold a folder or a file, a name in it, and a mode.
struct Operand {
    int descriptor;
    int name;
    Access access;
    int mode = none;
};

struct Shape {
    unsigned number;
    Operand first;
    std::optional<Operand> second;
};

/// virtiofsd's own filter kills it for the older calls that take whole paths.
const Shape shapes[] = {
    {SYS_mkdirat, {0, 1, Access::Change}},
    {SYS_mknodat, {0, 1, Access::Replace, 2}},
    {SYS_symlinkat, {1, 2, Access::Replace}},
    {SYS_unlinkat, {0, 1, Access::Replace}},
    {SYS_linkat, {0, 1, Access::Replace}, Operand{2, 3, Access::Replace}},
    {SYS_renameat, {0, 1, Access::Replace}, Operand{2, 3, Access::Replace}},
    {SYS_renameat2, {0, 1, Access::Replace}, Operand{2, 3, Access::Replace}},
    {SYS_fchmod, {0, none, Access::Change, 1}},
    {SYS_fchmodat, {0, 1, Access::Change, 2}},
    {SYS_fchmodat2, {0, 1, Access::Change, 2}},
    {SYS_fchownat, {0, 1, Access::Change}},
    {SYS_utimensat, {0, 1, Access::Change}},
};

std::optional<std::string> linkAt(const std::string& path) {
    char target[PATH_MAX];
    const ssize_t size = readlink(path.c_str(), target, sizeof target);
    if (size <= 0 || size == sizeof target) return std::nullopt;
    return std::string(target, size);
}

std::optional<std::string> textAt(pid_t thread, uint64_t address) {
    if (address == 0) return "";
    // In two parts, since the page after its end may not be mapped.
    constexpr size_t page = 4096;
    char text[page + 1] = {};
    const size_t first = page - address % page;
    const iovec local{text, page};
    const iovec remote[]{{reinterpret_cast<void*>(address), first},
                         {reinterpret_cast<void*>(address + first), page - first}};
    if (process_vm_readv(thread, &local, 1, remote, 2, 0) <= 0) return std::nullopt;
    return text;
}

/// A guarded file may have further names, which the guest did not make.
bool isOtherNameOfGuarded(const struct stat& file, const PathRules& rules) {
    if (!S_ISREG(file.st_mode) || file.st_nlink < 2) return false;
    for (const auto& entry : rules.guarded) {
        struct stat status{};
        if (stat((rules.root + "/" + entry).c_str(), &status) == 0 && status.st_ino == file.st_ino &&
            status.st_dev == file.st_dev)
            return true;
    }
    return false;
}

/// The jail covers a hidden folder with an empty one, which may be listed.
bool isCover(const std::string& path, const PathRules& rules) {
    struct statfs system{};
    struct stat folder{};
    struct stat root{};
    return statfs(path.c_str(), &system) == 0 && system.f_type == TMPFS_MAGIC && stat(path.c_str(), &folder) == 0 &&
           stat(rules.root.c_str(), &root) == 0 && folder.st_dev != root.st_dev;
}

int judgeOperand(const seccomp_notif& call, Operand operand, const PathRules& rules) {
    const auto thread = static_cast<pid_t>(call.pid);
    const auto name = operand.name == none ? "" : textAt(thread, call.data.args[operand.name]);
    if (!name) return EACCES;
    const int descriptor = static_cast<int>(call.data.args[operand.descriptor]);
    const auto process = "/proc/" + std::to_string(thread);
    auto handle = descriptor == AT_FDCWD ? process + "/cwd" : process + "/fd/" + std::to_string(descriptor);

    auto path = name->starts_with('/') ? name : linkAt(handle);
    if (!path) return EACCES;
    if (name->starts_with('/')) {
        handle = *name;
    } else if (path->starts_with("/proc/") && path->ends_with("/fd") && !name->empty()) {
        // The server opens a file that it knows anew through its /proc/self/fd.
        handle = process + "/fd/" + *name;
        path = linkAt(handle);
        if (!path) return EACCES;
    } else if (!name->empty() && *name != ".") {
        *path += (path->ends_with('/') ? "" : "/") + *name;
        handle += "/" + *name;
    }

    const int fault = rules.judge(*path, operand.access);
    if (fault == hiddenFolderFault && isCover(handle, rules)) return 0;
    if (fault != 0 || operand.access <= Access::Read) return fault;

    struct stat status{};
    const bool exists = stat(handle.c_str(), &status) == 0;
    if (exists && (operand.access == Access::Change || call.data.nr == SYS_openat) &&
        isOtherNameOfGuarded(status, rules))
        return EROFS;
    // On the host it would lend the person's identity to whoever runs it.
    const bool setsId = operand.mode != none && (call.data.args[operand.mode] & (S_ISUID | S_ISGID)) != 0;
    return setsId && !(exists && S_ISDIR(status.st_mode)) ? EPERM : 0;
}

} // namespace

std::vector<unsigned> judgedCalls() {
    std::vector<unsigned> numbers;
    for (const auto& shape : shapes) numbers.push_back(shape.number);
    return numbers;
}

int judgeCall(const seccomp_notif& call, const PathRules& rules) {
    if (call.data.nr == SYS_openat) {
        const auto flags = call.data.args[2];
        if ((flags & O_PATH) != 0) return judgeOperand(call, {0, 1, Access::Look}, rules);
        // A new file in the place of a folder on the way, such as a `.git` that points elsewhere, replaces it.
        if ((flags & O_CREAT) != 0) return judgeOperand(call, {0, 1, Access::Replace, 3}, rules);
        return judgeOperand(call, {0, 1, (flags & changingFlags) != 0 ? Access::Change : Access::Read}, rules);
    }
    for (const auto& [number, first, second] : shapes) {
        if (number != static_cast<unsigned>(call.data.nr)) continue;
        const int fault = judgeOperand(call, first, rules);
        return fault == 0 && second ? judgeOperand(call, *second, rules) : fault;
    }
    return ENOSYS;
}

} // namespace airlock::guard
