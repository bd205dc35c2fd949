// What airlock and airlock-guard both need to know.
#pragma once

#include <cstdint>

namespace airlock::guard {

/// The bits of the exit code with which airlock-guard, run without arguments, says what does not work on this host.
inline constexpr int lacksFilter = 1;
inline constexpr int lacksLandlock = 2;

/// A report is four texts, each ended by a NUL: the action, the host's path, the reason, and how many reports were
/// left out before it. These three actions are not refusals.
inline constexpr const char* repositoryAction = "repository";
inline constexpr const char* worktreeAction = "worktree";
inline constexpr const char* databaseAction = "database";

/// One of the host's inotify events, followed by its name. All guards share a pipe, and write whole changes to it.
struct ChangeHeader {
    /// The directory's inode number, or 0 for the share itself.
    uint64_t directory = 0;
    /// With none, the guest only drops the name from its cache.
    uint32_t mask = 0;
    /// Only if both halves of a rename are sent.
    uint32_t cookie = 0;
    uint32_t share = 0;
    uint32_t nameLength = 0;
};

/// The mask for "some changes go unseen from now on". The name is one of the causes below.
inline constexpr uint32_t unwatchedMask = 1 << 16;
inline constexpr const char* noWatchesLeft = "watches";
inline constexpr const char* noInstancesLeft = "instances";
inline constexpr const char* tooManyDirectories = "directories";
/// Such as a network file system, where others change files without an event.
inline constexpr const char* notWatchable = "other";

} // namespace airlock::guard
