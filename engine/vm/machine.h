// A virtual machine, and the hypervisor that makes one.
//
// A machine has a disk, some shared directories and two byte streams. It has no network card. It stops when its object
// is destroyed, or when this process exits for any reason.
#pragma once

#include <kj/async-io.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace airlock {

/// Rules that need the host-side guard. The patterns are PathPatterns of absolute host paths.
struct GuardRules {
    std::vector<std::string> masks;
    /// Files that the host runs automatically, and the exceptions that the guest may still change.
    std::vector<std::string> hostRun;
    std::vector<std::string> exceptions;
    /// Whether the hooks and settings of every repository are protected.
    bool protectsGit = false;
    std::filesystem::path home;
    /// Paths that the user's own git config makes git run, relative to whichever work tree it is in.
    std::vector<std::string> inEachWorkTree;
    /// The repository of which the share is a linked worktree or a submodule, if it is also shared with the guest.
    std::optional<std::filesystem::path> repository;
};

/// A host directory, or a single file, that the guest can mount by its tag.
struct Share {
    std::string tag;
    /// Absolute, and free of symlinks. A file appears alone in the share, as `sharedFileName`.
    std::filesystem::path source;
    bool readOnly = false;
    /// It never changes, so the guest may cache it indefinitely.
    bool immutable = false;
    /// Paths, relative to `source`, that the guest may neither change nor create.
    std::vector<std::filesystem::path> guarded;
    /// Paths, relative to `source`, that are covered with an empty directory or file.
    std::vector<std::filesystem::path> hidden;
    /// Directories, relative to `source`, that `rules` mask.
    std::vector<std::filesystem::path> maskedDirectories;
    /// Paths, relative to `source`, on which the guest mounts a file.
    std::vector<std::filesystem::path> mountPoints;
    GuardRules rules;
    /// Whether the guard records the share's changes in the machine's journal.
    bool isJournaled = false;
};

/// Something that the host's guard has seen the guest do.
struct FileReport {
    enum class Kind {
        Refusal,
        /// The guest may have left an unfinished rebase or the like in this git directory.
        TouchedRepository,
        /// The guest has made a git worktree outside the repository's share. `path` is the guest's.
        OutsideWorktree,
        /// The guest has had to wait for an SQLite database in WAL mode that the host has open.
        BusyDatabase,
    };
    Kind kind = Kind::Refusal;
    /// As in a RefusalEvent.
    std::string action;
    std::string path;
    std::string reason;
    uint64_t omitted = 0;
};

/// One of the host's inotify events.
struct FileEvent {
    /// The directory's inode number, or 0 for the share itself.
    uint64_t directory = 0;
    uint32_t mask = 0;
    /// Only if both halves of a rename are there.
    uint32_t cookie = 0;
    std::string name;
};

/// What the host has changed in one share.
struct ShareChanges {
    /// Its index in MachineSpec::shares.
    unsigned share = 0;
    std::vector<FileEvent> events;
    /// More changes are waiting, so the guest must not trust its caches.
    bool isBehind = false;
    /// Set if some changes can no longer be watched. Gives the cause and the fix, or is empty if there is no fix.
    std::optional<std::string> unwatched;
};

inline constexpr const char* sharedFileName = "file";

struct MachineSpec {
    unsigned cpus = 1;
    uint64_t memory = 0;
    /// Otherwise the CPU is emulated.
    bool accelerated = false;
    /// The guest may run VMs of its own.
    bool nested = false;
    bool useCloudHypervisor = false;
    std::filesystem::path kernel;
    /// It may lack airlock's patches.
    bool isCustomKernel = false;
    std::filesystem::path initramfs;
    std::filesystem::path disk;
    std::vector<Share> shares; /// An open file to append to, or negative. See engine/workspace/write_journal.h.
    int journal = -1;

    /// Who owns the shared files, as the guest sees them. On the host they stay the host user's.
    uint32_t uid = 0;
    uint32_t gid = 0;
};

class Machine {
public:
    virtual ~Machine() noexcept(false) = default;

    virtual kj::AsyncIoStream& controlStream() = 0;
    virtual kj::AsyncIoStream& networkStream() = 0;

    /// How many of one share's files the guest may have open or in its cache at once.
    virtual uint32_t maxSharedInodes() = 0;

    /// One call at a time.
    virtual kj::Promise<FileReport> nextFileReport() { return kj::NEVER_DONE; }
    /// One call at a time. A host with a guard reports on each directory share that is not immutable.
    virtual kj::Promise<std::vector<ShareChanges>> nextChanges() { return kj::NEVER_DONE; }

    /// Resolves when the machine or one of its helpers ends, or the machine pauses on an error, with a clause that says
    /// which and how.
    virtual kj::Promise<std::string> whenStopped() = 0;
    /// Whether it stopped because the user or the host's kernel killed a helper.
    virtual bool wasKilled() { return false; }

    /// The last lines of the guest's console and of the helpers' output. Untrusted text.
    virtual std::string lastOutput() = 0;
};

/// The result of one check on the host.
struct Finding {
    enum class Status { Ok, Warning, Failure };
    /// A key for scripts, such as "kvm".
    std::string name;
    Status status = Status::Ok;
    std::string detail;
    /// Empty if there is nothing to fix.
    std::string fix;
};

struct FileAccess {
    std::vector<std::filesystem::path> readable;
    std::vector<std::filesystem::path> writable;
};

class Backend {
public:
    virtual ~Backend() = default;

    /// Whether machines can be accelerated, as far as can be checked without booting one.
    virtual Finding checkAcceleration() = 0;
    virtual bool canEmulate() = 0;
    /// Changes whenever the host reboots. Empty if it is not known.
    virtual std::string hostBootId() = 0;
    /// Whether the helpers can be confined. If not, a share cannot be a single file.
    virtual Finding checkConfinement() = 0;
    /// Whether the host enforces `Share::guarded`, `Share::hidden` and `Share::rules` in full.
    virtual Finding checkGuard() = 0;
    /// Whether the host's kernel keeps each file server inside its share, also where there is no jail.
    virtual Finding checkShareBoundary() = 0;
    /// Whether each helper program is there and runs. For a working helper, the detail is its path.
    virtual std::vector<Finding> checkHelpers() = 0;

    /// The command line for a helper that works on files that a guest has written. Where this system has a jail, the
    /// helper can reach only those of these paths that exist, whatever their modes.
    virtual std::vector<std::string> confine(const std::vector<std::string>& arguments, const FileAccess&) {
        return arguments;
    }

    /// Throws, with the fix, if it cannot make such a machine. The files need not exist yet.
    virtual void check(const MachineSpec& spec) = 0;
    /// Returns without waiting for the guest. Call it on a thread that outlives the machine.
    virtual kj::Own<Machine> start(const MachineSpec& spec, kj::AsyncIoContext& io) = 0;
};

struct Installation;

/// The backend for this operating system.
std::unique_ptr<Backend> makeBackend(const Installation& installation);

/// The command line for a helper that reads what a guest has written. Where this system has a jail, the helper can
/// reach nothing but `file`.
std::vector<std::string> confinedToFile(const std::vector<std::string>& arguments, const std::filesystem::path& file,
                                        const Installation& installation);

} // namespace airlock
