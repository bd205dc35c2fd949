// The format in which the file guards note who has changed which file during a run. Checkpoints read it, to tell the
// guest's changes from the user's.
//
// A record is its type, a decimal number, a space, a path on the host and a NUL. A journal counts only if it starts
// with `Began`. The file's time is that of the guest's last change. A guard that cannot go on makes the file read-only.
#pragma once

#include <cstdint>
#include <initializer_list>

namespace airlock::journal {

enum class Record : char {
    Began = 'B',
    /// The guest is about to change the path, for the first time or the first since the host did. The number is the
    /// stamp of what is there.
    GuestChange = 'G',
    /// The guest renames a file. These two come together. If it moves with its directory, the second has its stamp,
    /// since the host's changes to it raise no event until the guest has looked at it.
    RenameFrom = 'F',
    RenameTo = 'T',
    /// The host has changed a path that the guest had changed before.
    HostChange = 'H',
    /// The host has moved a directory from or to this path, or made it anew.
    HostDirectory = 'D',
    /// Some of the host's changes have gone unseen. With the number 1, they do from now on.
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
