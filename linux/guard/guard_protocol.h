// Constants and formats that airlock and airlock-guard share.
#pragma once

#include <cstdint>

namespace airlock::guard {

/// When airlock-guard runs without arguments, these bits of its exit code say what this host lacks.
inline constexpr int lacksFilter = 1;
inline constexpr int lacksLandlock = 2;

/// A report is four NUL-terminated strings: the action, the host's path, the reason, and how many reports were
/// left out before it. These three actions are not refusals.
inline constexpr const char* repositoryAction = "repository";
inline constexpr const char* worktreeAction = "worktree";
inline constexpr const char* databaseAction = "database";

/// A host inotify event, followed by its name. All guards share one pipe, and write each change atomically.
struct ChangeHeader {
    /// The directory's inode number, or 0 for the share itself.
    uint64_t directory = 0;
    /// If 0, the guest only drops the name from its cache.
    uint32_t mask = 0;
    /// Set only if both halves of a rename are sent.
    uint32_t cookie = 0;
    uint32_t share = 0;
    uint32_t nameLength = 0;
};

/// This mask means that some changes will be missed from now on. The event's name is one of the causes below.
inline constexpr uint32_t unwatchedMask = 1 << 16;
inline constexpr const char* noWatchesLeft = "watches";
inline constexpr const char* noInstancesLeft = "instances";
inline constexpr const char* tooManyDirectories = "directories";
/// For example a network file system, where other machines change files without raising an event.
inline constexpr const char* notWatchable = "other";

} // namespace airlock::guard
