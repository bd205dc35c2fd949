// The format in which the file guards record who has changed which file during a run. Checkpoints read it, to tell the
// guest's changes from the user's.
//
// A record is its type, a decimal number, a space, a path on the host and a NUL. A journal counts only if it starts
// with `Began`. The journal's mtime is the time of the guest's last change. A guard that cannot continue makes the file
// read-only.
#pragma once

#include <cstdint>
#include <initializer_list>

namespace airlock::journal {

enum class Record : char {
    Began = 'B',
    /// The guest is about to change the path for the first time, or for the first time since the host changed it. The
    /// number is the stamp of the current file.
    GuestChange = 'G',
    /// The guest renames a file. These two records come as a pair. If the file moves with its directory, the second
    /// record has its stamp, since the host's changes to it raise no event until the guest has accessed it.
    RenameFrom = 'F',
    RenameTo = 'T',
    /// The host has changed a path that the guest had changed before.
    HostChange = 'H',
    /// The host has moved a directory from or to this path, or recreated it.
    HostDirectory = 'D',
    /// The guard has missed some of the host's changes. With the number 1, it also misses all later ones.
    Gap = 'U',
};

inline constexpr uint64_t absentStamp = 0;
inline constexpr uint64_t directoryStamp = 1;

/// Changes when a file is written, replaced or given another mode, and not when it is renamed or linked.
inline uint64_t stampOf(uint64_t inode, uint64_t size, int64_t modifiedNanoseconds, uint64_t permissions) {
    uint64_t stamp = 0;
    for (const uint64_t part : {inode, size, static_cast<uint64_t>(modifiedNanoseconds), permissions}) {
        stamp = (stamp ^ part) * 0x9e3779b97f4a7c15;
        stamp ^= stamp >> 32;
    }
    return stamp | 2;
}

} // namespace airlock::journal
