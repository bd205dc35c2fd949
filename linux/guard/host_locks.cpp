#include "linux/guard/host_locks.h"

#include <fcntl.h>
#include <sstream>
#include <sys/file.h>
#include <sys/inotify.h>

namespace airlock::guard {
namespace {

constexpr std::string_view lockAttribute = "user.airlock.lock ";
constexpr std::string_view walIndexSuffix = "-shm";
constexpr size_t maxLockOwners = 4096;
constexpr size_t maxWalIndexes = 256;

struct flock rangeOf(const LockRequest& request) {
    return {.l_type = request.type,
            .l_whence = SEEK_SET,
            .l_start = request.start,
            .l_len = request.end == INT64_MAX ? 0 : request.end - request.start + 1};
}

[[noreturn]] void failToLock() {
    throw Refusal(errno == EAGAIN || errno == EACCES ? EAGAIN : EOPNOTSUPP);
}

} // namespace

std::optional<LockRequest> LockRequest::parse(const std::string& attribute) {
    if (!attribute.starts_with(lockAttribute)) return std::nullopt;
    std::istringstream words(attribute.substr(lockAttribute.size()));
    LockRequest request;
    char command = 0;
    char type = 0;
    words >> command >> type >> request.owner >> request.start >> request.end >> request.inode;
    if (!words || !std::string_view("sfgc").contains(command) || !std::string_view("rwu").contains(type) ||
        request.start < 0 || request.end < request.start)
        throw Refusal(EINVAL);
    request.command = static_cast<Command>(command);
    request.type = type == 'r' ? F_RDLCK : type == 'w' ? F_WRLCK : F_UNLCK;
    return request;
}

LockReply HostLocks::handle(const OpenFile& file, const LockRequest& request) {
    using enum LockRequest::Command;
    if (file.isPrivate) throw Refusal(EOPNOTSUPP);
    const Key key{{file.status.st_dev, file.status.st_ino}, request.owner, request.command == Flock};
    if (request.command == Close) {
        close(request.inode, request.owner);
        return {};
    }
    if (!key.isFlock &&
        (walIndexes.contains(key.file) || (file.path.ends_with(walIndexSuffix) && guard.mayWrite(file))))
        return claimWalIndex(file, key.file, request);
    if (request.command == Get) return test(file, key, request);
    set(file, key, request);
    return {};
}

kj::AutoCloseFd HostLocks::openToLock(const OpenFile& file, bool forWriting) {
    kj::AutoCloseFd opened(forWriting ? open(file.handle.c_str(), O_RDWR | O_NONBLOCK | O_CLOEXEC) : -1);
    if (opened.get() >= 0) {
        watcher.expect(std::array{ExpectedEvent{file.path, IN_CLOSE_WRITE}});
        return opened;
    }
    opened = kj::AutoCloseFd(open(file.handle.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    if (opened.get() < 0) throw Refusal(errno == EMFILE || errno == ENFILE ? ENOLCK : EOPNOTSUPP);
    return opened;
}

LockReply HostLocks::test(const OpenFile& file, const Key& key, const LockRequest& request) {
    const auto held = descriptors.find(key);
    auto range = rangeOf(request);
    if (fcntl(held != descriptors.end() ? held->second.get() : openToLock(file, false).get(), F_OFD_GETLK, &range) != 0)
        throw Refusal(EOPNOTSUPP);
    if (range.l_type == F_UNLCK) return {};
    return {.type = range.l_type == F_WRLCK ? uint32_t{'w'} : uint32_t{'r'},
            .start = range.l_start,
            .end = range.l_len == 0 ? INT64_MAX : range.l_start + (range.l_len - 1)};
}

void HostLocks::set(const OpenFile& file, const Key& key, const LockRequest& request) {
    auto held = descriptors.find(key);
    if (held == descriptors.end()) {
        if (request.type == F_UNLCK) return;
        if (descriptors.size() >= maxLockOwners)
            throw Refusal(ENOLCK, file.path, "the sandbox already has locks through 4,096 open files");
        held = descriptors.emplace(key, openToLock(file, !key.isFlock && guard.mayWrite(file))).first;
    }
    const int operation = request.type == F_RDLCK ? LOCK_SH : request.type == F_WRLCK ? LOCK_EX : LOCK_UN;
    auto range = rangeOf(request);
    if ((key.isFlock ? flock(held->second, operation | LOCK_NB) : fcntl(held->second, F_OFD_SETLK, &range)) != 0)
        failToLock();
}

void HostLocks::close(ino_t inode, uint64_t owner) {
    std::erase_if(descriptors,
                  [&](const auto& held) { return held.first.file.second == inode && held.first.owner == owner; });
    for (auto& [file, index] : walIndexes) {
        if (file.second == inode) index.owners.erase(owner);
    }
    std::erase_if(walIndexes, [](const auto& index) { return index.second.owners.empty(); });
}

/// SQLite's WAL mode needs shared memory, which does not work across two kernels. So one side at a time locks the whole
/// file.
LockReply HostLocks::claimWalIndex(const OpenFile& file, const InodeId& id, const LockRequest& request) {
    LockReply reply{.flags = LockReply::keepCache};
    if (request.type == F_UNLCK) return reply;
    if (!walIndexes.contains(id)) {
        if (walIndexes.size() >= maxWalIndexes) throw Refusal(ENOLCK);
        auto opened = openToLock(file, true);
        struct flock whole{.l_type = F_WRLCK, .l_whence = SEEK_SET};
        if (fcntl(opened, F_OFD_SETLK, &whole) != 0) {
            if (errno != EAGAIN && errno != EACCES) failToLock();
            reporter.busyDatabase(file.path.substr(0, file.path.size() - walIndexSuffix.size()));
            if (request.command != LockRequest::Command::Get) throw Refusal(EAGAIN);
            return {.type = 'w', .end = INT64_MAX};
        }
        walIndexes[id].file = kj::mv(opened);
        // The guest may have read the database and its log before the host's last commit.
        reply.flags = LockReply::dropAllCaches;
    }
    auto& owners = walIndexes[id].owners;
    if (owners.size() >= maxLockOwners && !owners.contains(request.owner)) throw Refusal(ENOLCK);
    owners.insert(request.owner);
    return reply;
}

} // namespace airlock::guard
