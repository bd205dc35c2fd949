// Holds the guest's file locks on the host, so that they exclude the host's programs too.
//
// virtiofsd takes no lock requests. The guest's kernel sends each as the name of an extended attribute to read, and
// the guard answers in the server's place. kernel/patches/5-host-locks.patch is the other side.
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
    /// Both are included.
    int64_t start = 0;
    int64_t end = 0;
    /// Close goes by this and is sent to the share's root, since the host may have moved the file out of reach.
    ino_t inode = 0;

    /// Nothing for the name of an ordinary attribute. Throws a Refusal for a malformed request.
    static std::optional<LockRequest> parse(const std::string& attribute);
};

struct LockReply {
    static constexpr uint32_t keepCache = 1;
    static constexpr uint32_t dropAllCaches = 2;

    uint32_t flags = 0;
    /// For Get, the lock that is in the way.
    uint32_t type = 'u';
    int64_t start = 0;
    int64_t end = 0;
};

class HostLocks {
public:
    HostLocks(FileGuard& guard, Watcher& watcher, Reporter& reporter)
        : guard(guard), watcher(watcher), reporter(reporter) {}

    /// Throws a Refusal with EAGAIN if the lock is taken, with ENOLCK past the limit, and with another error if the
    /// guest is to lock the file by itself.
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
    /// A lock belongs to its descriptor, so the host's kernel also decides between the guest's programs.
    std::map<Key, kj::AutoCloseFd> descriptors;
    std::map<InodeId, WalIndex> walIndexes;
};

} // namespace airlock::guard
