// A project's .airlock directory: where each thing in it is, who may use it, and what the last run was.
#pragma once

#include "engine/base/files.h"

#include <chrono>

namespace airlock {

/// The content of run.json.
struct RunRecord {
    std::string imageName;
    /// The image that the disk is based on.
    std::string imageId;
    /// The default image was unavailable, and the built-in one stands in until one is configured.
    bool imageIsFallback = false;
    std::chrono::sys_seconds time;
};

class StateDirectory {
public:
    explicit StateDirectory(const std::filesystem::path& project) : root(project / ".airlock") {}

    const std::filesystem::path& path() const { return root; }
    std::filesystem::path log() const { return root / "airlock.log"; }
    std::filesystem::path setupLog() const { return root / "setup.log"; }
    std::filesystem::path sandbox() const { return root / "sandbox"; }
    std::filesystem::path disk() const { return sandbox() / "disk.img"; }
    std::filesystem::path authority() const { return sandbox() / "ca.json"; }
    std::filesystem::path auditLog() const { return sandbox() / "audit.jsonl"; }
    std::filesystem::path lock() const { return sandbox() / "lock"; }
    std::filesystem::path record() const { return sandbox() / "run.json"; }

    bool exists() const;
    /// Whether remove() has anything to delete, even if only a log.
    bool hasLeftovers(const std::filesystem::path& home) const;
    /// A sandbox may be running even if this is false, since the directory may have been deleted. See isRunning().
    bool isLocked() const { return FileLock::isHeld(lock()); }
    /// What the disk takes on the host, and its size. Zeros if there is none.
    std::pair<uint64_t, uint64_t> diskUse() const;

    /// A sandbox directory that came with a clone is renamed, so that nothing in it is trusted or followed. Returns its
    /// new path.
    std::optional<std::filesystem::path> setAsideIfForeign() const;

    /// Makes the directory if necessary. An Error if one of its files is a symlink.
    void create() const;
    /// Marks the directory as created by airlock rather than by a clone, and makes git ignore it. The caller holds the
    /// lock.
    void markAsOwn() const;

    /// Nothing if there is none, or if another program wrote it. One from a newer airlock is an Error.
    std::optional<RunRecord> readRecord() const;
    void writeRecord(const RunRecord& record) const;

    /// The caller holds the lock. In the home directory, .airlock also holds the user's own vault and settings, which
    /// stay.
    void remove(const std::filesystem::path& home) const;

private:
    bool isForeign() const;
    bool hasOwnMark() const;
    bool isPersonal(const std::filesystem::path& home) const;

    std::filesystem::path root;
};

} // namespace airlock
