#include "linux/guard/syscall_check.h"

#include <algorithm>
#include <climits>
#include <cstring>
#include <dirent.h>
#include <fcntl.h>
#include <sys/inotify.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>
#include <utility>

namespace airlock::guard {
namespace {

constexpr int changingFlags = O_WRONLY | O_RDWR | O_CREAT | O_TRUNC;
constexpr std::string_view unlinkedSuffix = " (deleted)";
constexpr std::string_view userAttributes = "user.";
constexpr size_t maxListingBytes = 1 << 20;

std::optional<int64_t> doneIf(bool isDone) {
    return isDone ? std::optional<int64_t>(0) : std::nullopt;
}

bool isDescriptorDirectory(std::string_view target) {
    return target.starts_with("/proc/") && target.ends_with("/fd") && std::ranges::count(target, '/') == 3;
}

} // namespace

SyscallCheck::SyscallCheck(const GuardOptions& options, int placeholder)
    : tree(options.share, options.repository), reporter(tree, options.reportDescriptor),
      journal(tree, options.journalDescriptor), guard(tree, options, reporter),
      watcher(tree, options, journal, std::bind_front(&FileGuard::shows, &guard)), root(options.share.here),
      placeholder(placeholder) {
    tree.beforeChange = [this](const std::string& path) { journal.noteOwnChange(path); };
}

void SyscallCheck::settleOwnChanges() {
    if (!journal.hasOwnChanges()) return;
    watcher.catchUp();
    journal.endOwnChanges();
}

std::optional<int64_t> SyscallCheck::check(const StoppedCall& call) {
    try {
        watcher.endLastCall();
        events.clear();
        const auto result = dispatch(call);
        settleOwnChanges();
        if (result) return result;
        watcher.expect(events);
        journal.noteCall(events);
        return result;
    } catch (const Refusal& refusal) {
        if (*refusal.what() != '\0' && *action != '\0') reporter.refused(action, refusal.path, refusal.what());
        return -refusal.error;
    } catch (const std::exception& error) {
        reporter.refused(action, "", error.what());
        return -EIO;
    }
}

bool SyscallCheck::tick() {
    const bool isDue = guard.tick();
    settleOwnChanges();
    for (const auto& path : guard.files.takeRestored()) watcher.noteAppearance(path);
    return isDue;
}

std::string SyscallCheck::raising(uint32_t mask, std::string path) {
    return events.emplace_back(std::move(path), mask).path;
}

std::string SyscallCheck::pathInShare(const std::string& target) {
    auto path = pathBelow(target, root);
    if (!path) { // the host may have moved the share
        root = targetOfHandle("/proc/self/fd/" + std::to_string(tree.descriptor()));
        path = pathBelow(target, root);
    }
    // ESTALE makes the guest look the name up again, which is correct if the host has moved the file out of the share.
    if (!path) throw Refusal(ESTALE);
    return *path;
}

std::string SyscallCheck::entryAt(const StoppedCall& call, int directoryIndex) {
    if (call.descriptor(directoryIndex) == AT_FDCWD) throw Refusal(EACCES, "", "the call names no directory");
    const auto directory = pathInShare(targetOfHandle(call.handleOf(call.descriptor(directoryIndex))));
    const auto name = call.text(directoryIndex + 1);
    if (!isEntryName(name)) throw Refusal(EACCES, directory, "\"" + name + "\" is not the name of an entry in it");
    if (name.size() > NAME_MAX) throw Refusal(ENAMETOOLONG);
    return joinPath(directory, name);
}

OpenFile SyscallCheck::fileOf(const StoppedCall& call, int descriptor) {
    OpenFile file{.handle = call.handleOf(descriptor)};
    const auto target = targetOfHandle(file.handle);
    if (stat(file.handle.c_str(), &file.status) != 0) throw Refusal(errno);
    file.isPrivate = target.starts_with("/memfd:airlock-private") && file.status.st_nlink == 0;
    if (file.isPrivate) {
        const auto path = guard.files.pathOf(file.status.st_ino);
        if (!path) throw Refusal(ESTALE);
        file.path = *path;
        return file;
    }
    file.path = pathInShare(target);
    if (file.path.ends_with(unlinkedSuffix)) {
        const auto namesake = tree.status(file.path);
        file.isUnlinked = !namesake || namesake->st_ino != file.status.st_ino;
        if (file.isUnlinked) file.path.resize(file.path.size() - unlinkedSuffix.size());
    }
    return file;
}

OpenFile SyscallCheck::fileAt(const StoppedCall& call, int directoryIndex) {
    const int directory = call.descriptor(directoryIndex);
    const auto name = call.text(directoryIndex + 1);
    if (directory != AT_FDCWD && name.empty()) return fileOf(call, directory);
    if (directory != AT_FDCWD && name.size() < 10 && name.find_first_not_of("0123456789") == name.npos &&
        isDescriptorDirectory(targetOfHandle(call.handleOf(directory))))
        return fileOf(call, std::stoi(name));

    OpenFile file{.path = entryAt(call, directoryIndex)};
    const auto status = tree.status(file.path);
    if (!status || S_ISLNK(status->st_mode)) throw Refusal(status ? ELOOP : ENOENT);
    file.status = *status;
    file.handle = call.handleOf(directory) + "/" + name;
    return file;
}

SyscallCheck::Result SyscallCheck::dispatch(const StoppedCall& call) {
    action = "create";
    switch (call.number()) {
#ifdef SYS_open
    case SYS_open: return checkStartupOpen(call, 0); // musl's shells
#endif
    case SYS_openat: return checkOpen(call);
    case SYS_getdents64: return list(call);
    case SYS_mkdirat: guard.makeDirectory(raising(IN_CREATE, entryAt(call, 0))); return std::nullopt;
    case SYS_mknodat: guard.makeNode(raising(IN_CREATE, entryAt(call, 0)), call.argument(2)); return std::nullopt;
    case SYS_symlinkat: guard.makeSymlink(raising(IN_CREATE, entryAt(call, 1)), call.text(0)); return std::nullopt;
    case SYS_linkat: return checkLink(call);
    case SYS_unlinkat:
        action = "delete";
        return doneIf(guard.remove(raising(IN_DELETE, entryAt(call, 0)), (call.argument(2) & AT_REMOVEDIR) != 0));
    case SYS_renameat:
    case SYS_renameat2: return checkRename(call);
    case SYS_fsetxattr:
    case SYS_fremovexattr:
        if (!call.text(1).starts_with(userAttributes)) throw Refusal(EOPNOTSUPP);
        return checkAttributes(call);
    case SYS_fchmod:
    case SYS_fchmodat:
    case SYS_fchownat:
    case SYS_utimensat: return checkAttributes(call);
    case SYS_flistxattr: return doneIf(guard.hidesAttributesOf(fileOf(call, call.descriptor(0))));
    case SYS_fgetxattr: return readAttribute(call);
    case SYS_copy_file_range: return checkWrite(call, call.descriptor(2));
    case SYS_fallocate:
    case SYS_ftruncate:
    case SYS_pwritev:
    case SYS_pwritev2: return checkWrite(call, call.descriptor(0));
    default: return useDraft(call);
    }
}

SyscallCheck::Result SyscallCheck::checkOpen(const StoppedCall& call) {
    const auto flags = static_cast<int>(call.argument(2));
    action = (flags & O_PATH) != 0 || (flags & changingFlags) == 0 ? "read"
             : (flags & O_CREAT) != 0                              ? "create"
                                                                   : "write";
    if (call.descriptor(0) == AT_FDCWD) return checkStartupOpen(call, 1);
    if ((flags & O_PATH) != 0) {
        const auto path = (flags & O_NOFOLLOW) != 0 ? entryAt(call, 0) : fileAt(call, 0).path;
        const auto file = guard.lookUp(path);
        if (file) return call.give(file->openForReading());
        if ((flags & O_NOFOLLOW) != 0) watcher.noteLookup(path, call.handleOf(call.descriptor(0)));
        return std::nullopt;
    }
    if ((flags & O_TMPFILE) == O_TMPFILE) throw Refusal(EOPNOTSUPP);
    if ((flags & O_CREAT) != 0 && !(isDescriptorDirectory(targetOfHandle(call.handleOf(call.descriptor(0)))))) {
        const auto path = entryAt(call, 0);
        if ((flags & O_EXCL) != 0 || !tree.exists(path)) {
            if ((flags & O_ACCMODE) != O_RDONLY) raising(IN_CLOSE_WRITE, path);
            return openDraft(call, guard.create(raising(IN_CREATE, path), call.argument(3)));
        }
    }
    const auto file = fileAt(call, 0);
    if ((flags & O_ACCMODE) != O_RDONLY) raising(IN_CLOSE_WRITE, file.path);
    if ((flags & O_TRUNC) != 0) raising(IN_MODIFY, file.path);
    if ((flags & changingFlags) != 0) return openDraft(call, guard.write(file, (flags & O_TRUNC) != 0));
    guard.read(file);
    return std::nullopt;
}

/// The server opens its libraries and the share itself by absolute path. Landlock restricts those opens.
SyscallCheck::Result SyscallCheck::checkStartupOpen(const StoppedCall& call, int pathIndex) {
    const auto typed = call.text(pathIndex);
    if ((call.argument(pathIndex + 1) & changingFlags) != 0 || !(typed.starts_with('/') || typed == "."))
        throw Refusal(EACCES);
    const auto path = pathBelow(std::filesystem::path(typed).lexically_normal().native(), root);
    if (path && !path->empty()) guard.read({.path = *path});
    return std::nullopt;
}

SyscallCheck::Result SyscallCheck::checkAttributes(const StoppedCall& call) {
    action = "change";
    const bool hasPath =
        call.number() == SYS_fchmodat || call.number() == SYS_fchownat || call.number() == SYS_utimensat;
    // Removing an attribute often fails. A host event could then be mistaken for the expected one, so none is expected.
    uint32_t event = call.number() == SYS_fremovexattr ? 0 : IN_ATTRIB;
    const auto file = !hasPath ? fileOf(call, call.descriptor(0)) : fileAt(call, 0);
    AttributeChange change{.isBeingRewritten = std::ranges::any_of(
                               drafts, [&](const auto& draft) { return draft && draft->path == file.path; })};
    if (call.number() == SYS_fchmod) change.mode = call.argument(1);
    if (call.number() == SYS_fchmodat) change.mode = call.argument(2);
    if (call.number() == SYS_utimensat) {
        std::array<timespec, 2> times{{{0, UTIME_NOW}, {0, UTIME_NOW}}};
        if (call.argument(2) != 0)
            std::memcpy(times.data(), call.readMemory(call.argument(2), sizeof times).data(), sizeof times);
        change.setsTimeToNow = times[0].tv_nsec == UTIME_NOW && times[1].tv_nsec == UTIME_NOW;
        if (times[0].tv_nsec == UTIME_OMIT) event = IN_MODIFY;
        if (times[1].tv_nsec == UTIME_OMIT) event = 0;
    }
    if (event != 0) raising(event, file.path);
    return doneIf(guard.changeAttributes(file, change));
}

SyscallCheck::Result SyscallCheck::checkLink(const StoppedCall& call) {
    action = "link";
    const auto file = fileAt(call, 0);
    guard.link(file, raising(IN_CREATE, entryAt(call, 2)));
    journal.noteChange(file.path); // a write by the new name changes it too
    return std::nullopt;
}

SyscallCheck::Result SyscallCheck::checkRename(const StoppedCall& call) {
    action = "rename";
    const auto from = raising(IN_MOVED_FROM, entryAt(call, 0));
    const auto to = raising(IN_MOVED_TO, entryAt(call, 2));
    const unsigned flags = call.number() == SYS_renameat ? 0 : call.argument(4);
    if (flags == RENAME_EXCHANGE) events.insert(events.end(), {{to, IN_MOVED_FROM}, {from, IN_MOVED_TO}});
    return doneIf(guard.rename(from, to, flags));
}

/// The file was checked when it was opened.
SyscallCheck::Result SyscallCheck::checkWrite(const StoppedCall& call, int descriptor) {
    if (descriptor >= firstDraftSlot && descriptor < firstDraftSlot + draftSlots) {
        if (call.number() == SYS_copy_file_range) throw Refusal(EXDEV); // the guest falls back to read and write
        if (call.number() == SYS_fallocate) throw Refusal(EOPNOTSUPP);
        return useDraft(call);
    }
    try {
        raising(IN_MODIFY, pathInShare(targetOfHandle(call.handleOf(descriptor))));
    } catch (const Refusal&) {
        return std::nullopt; // the host has moved the file out of the watched tree
    }
    return std::nullopt;
}

SyscallCheck::Result SyscallCheck::readAttribute(const StoppedCall& call) {
    action = "lock";
    const auto name = call.text(1);
    if (!name.starts_with(userAttributes)) throw Refusal(EOPNOTSUPP);
    const auto request = LockRequest::parse(name);
    if (!request) return guard.hidesAttributesOf(fileOf(call, call.descriptor(0))) ? Result(-ENODATA) : std::nullopt;
    if (call.argument(3) != sizeof(LockReply)) throw Refusal(ERANGE);
    const auto reply = locks.handle(fileOf(call, call.descriptor(0)), *request);
    call.writeMemory(call.argument(2), {reinterpret_cast<const char*>(&reply), sizeof reply});
    return sizeof reply;
}

SyscallCheck::Result SyscallCheck::list(const StoppedCall& call) {
    action = "read";
    const auto handle = call.handleOf(call.descriptor(0));
    const auto target = targetOfHandle(handle);
    if (target.starts_with("/usr/") && !pathBelow(target, root)) return std::nullopt; // a program's own files
    const auto path = pathInShare(target);
    watcher.noteListing(path, handle);
    if (!guard.filtersListingOf(path)) return std::nullopt;

    // The server's file offset is left unchanged, since virtiofsd seeks before each call.
    const kj::AutoCloseFd directory(open(handle.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (directory.get() < 0 || lseek(directory, call.positionOf(call.descriptor(0)), SEEK_SET) < 0)
        throw Refusal(errno);
    std::vector<uint64_t> buffer(std::min<size_t>(call.argument(2), maxListingBytes) / sizeof(uint64_t));
    std::string shown;
    while (shown.empty()) {
        const ssize_t size = getdents64(directory, buffer.data(), buffer.size() * sizeof(uint64_t));
        if (size < 0) throw Refusal(errno);
        if (size == 0) return 0;
        for (std::string_view rest(reinterpret_cast<const char*>(buffer.data()), size); !rest.empty();) {
            const auto& entry = *reinterpret_cast<const dirent64*>(rest.data());
            const auto child = joinPath(path, entry.d_name);
            if (!isEntryName(entry.d_name) ||
                guard.shows(child, entry.d_type == DT_UNKNOWN ? tree.isDirectory(child) : entry.d_type == DT_DIR))
                shown += rest.substr(0, entry.d_reclen);
            rest.remove_prefix(entry.d_reclen);
        }
    }
    call.writeMemory(call.argument(1), shown);
    return shown.size();
}

SyscallCheck::Result SyscallCheck::openDraft(const StoppedCall& call, std::optional<Draft> draft) {
    if (!draft) return std::nullopt;
    auto* const slot = std::ranges::find_if(drafts, [](const auto& taken) { return !taken; });
    try {
        if (slot == drafts.end()) throw Refusal(EMFILE, draft->path, "32 protected files are open for writing already");
        const int number =
            call.give(draft->file->openForReading(), firstDraftSlot + static_cast<int>(slot - drafts.begin()));
        *slot = std::move(draft);
        return number;
    } catch (const Refusal&) {
        guard.files.drop(draft->path);
        throw;
    }
}

SyscallCheck::Result SyscallCheck::useDraft(const StoppedCall& call) {
    action = "write";
    auto& draft = drafts.at(call.descriptor(0) - firstDraftSlot);
    if (!draft) throw Refusal(EBADF);
    switch (call.number()) {
    case SYS_close:
        call.give(placeholder, call.descriptor(0));
        try {
            std::exchange(draft, std::nullopt)->release();
        } catch (const Refusal& refusal) {
            if (*refusal.what() != '\0') reporter.refused(action, refusal.path, refusal.what());
        }
        return 0;
    case SYS_dup:
        action = ""; // a shell closes its first descriptor before anything is written
        draft->flush();
        return std::nullopt;
    case SYS_ftruncate: draft->resize(call.argument(1)); return 0;
    default: break;
    }
    std::vector<iovec> parts(std::min<size_t>(call.argument(2), IOV_MAX));
    std::memcpy(parts.data(), call.readMemory(call.argument(1), parts.size() * sizeof(iovec)).data(),
                parts.size() * sizeof(iovec));
    std::string data;
    for (const auto& [address, size] : parts) {
        if (data.size() <= PrivateFile::maxBytes)
            data += call.readMemory(reinterpret_cast<uint64_t>(address), std::min(size, PrivateFile::maxBytes + 1));
    }
    const bool appends = call.number() == SYS_pwritev2 && (call.argument(5) & RWF_APPEND) != 0;
    draft->write(appends ? std::nullopt : std::optional(call.argument(3)), data);
    return data.size();
}

} // namespace airlock::guard
