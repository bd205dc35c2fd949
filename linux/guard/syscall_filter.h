// The file server's seccomp filter. A call that is not known to it fails, and one that names a file waits for the
// guard.
#pragma once

namespace airlock::guard {

/// The server's descriptors in this range stand for drafts. A filter cannot tell files apart, but it can tell numbers,
/// so writes to all other files run at full speed.
inline constexpr int firstDraftSlot = 32;
inline constexpr int draftSlots = 32;

/// For this process and all that it starts. Returns the descriptor on which the calls arrive.
int installSyscallFilter();

} // namespace airlock::guard
