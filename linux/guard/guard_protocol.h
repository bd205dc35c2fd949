// What airlock and airlock-guard both need to know.
#pragma once

namespace airlock::guard {

/// The bits of the exit code with which airlock-guard, run without arguments, says what does not work on this host.
inline constexpr int lacksFilter = 1;
inline constexpr int lacksLandlock = 2;

/// A report is four texts, each ended by a NUL: the action, the host's path, the reason, and how many reports were
/// left out before it. These two actions are not refusals.
inline constexpr const char* repositoryAction = "repository";
inline constexpr const char* worktreeAction = "worktree";

} // namespace airlock::guard
