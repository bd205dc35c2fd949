// Holds the guest's file locks on the host, so that they exclude the host's programs too.
//
// virtiofsd does not implement FUSE's lock requests. The guest's kernel encodes each one as the attribute name in a
// GETXATTR request, and the guard answers instead of the server. kernel/patches/5-host-locks.patch is the guest's side.
#pragma once

#include "linux/guard/file_guard.h"
#include "linux/guard/watcher.h"

namespace airlock::guard {

struct LockRequest {
    enum class Command : char { Set = 's', Flock = 'f', Get = 'g', Close = 'c' };

    Command command = Command::Close;
    /// F_RDLCK, F_WRLCK or F_UNLCK.
    short type = 0;
    uint64_t owner = 0;
    /// The range is inclusive at both ends.
    int64_t start = 0;
    int64_t end = 0;
    /// Identifies the file for Close. That request is sent to the share's root, since the host may have moved the file
    /// out of the share.
    ino_t inode = 0;

    /// Nothing for the name of an ordinary attribute. Throws a Refusal for a malformed request.
    static std::optional<LockRequest> parse(const std::string& attribute);
};

struct LockReply {
    static constexpr uint32_t keepCache = 1;
    static constexpr uint32_t dropAllCaches = 2;

    uint32_t flags = 0;
    /// For Get, the conflicting lock.
    uint32_t type = 'u';
    int64_t start = 0;
    int64_t end = 0;
};

class HostLocks {
public:
    HostLocks(FileGuard& guard, Watcher& watcher, Reporter& reporter)
        : guard(guard), watcher(watcher), reporter(reporter) {}

    /// Throws a Refusal: EAGAIN if the lock is held, ENOLCK if a limit is reached, and any other error if the guest
    /// should lock the file only locally.
    LockReply handle(const OpenFile& file, const LockRequest& request);

private:
    struct Key {
        InodeId file;
        uint64_t owner;
        bool isFlock;
        auto operator<=>(const Key&) const = default;
    };
    struct WalIndex {
        kj::AutoCloseFd file;
        std::set<uint64_t> owners;
    };

    kj::AutoCloseFd openToLock(const OpenFile& file, bool forWriting);
    LockReply test(const OpenFile& file, const Key& key, const LockRequest& request);
    void set(const OpenFile& file, const Key& key, const LockRequest& request);
    void close(ino_t inode, uint64_t owner);
    LockReply claimWalIndex(const OpenFile& file, const InodeId& id, const LockRequest& request);

    FileGuard& guard;
    Watcher& watcher;
    Reporter& reporter;
    /// Each lock belongs to its own descriptor, so the host's kernel also resolves conflicts between guest programs.
    std::map<Key, kj::AutoCloseFd> descriptors;
    std::map<InodeId, WalIndex> walIndexes;
};

} // namespace airlock::guard
