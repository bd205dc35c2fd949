// The file server's seccomp filter. Unknown calls fail, and calls that name a file block until the guard has checked
// them.
#pragma once

namespace airlock::guard {

/// The server's descriptors in this range are drafts. A filter can test a descriptor's number but not its file, so this
/// range lets other descriptors be closed and duplicated without a check.
inline constexpr int firstDraftSlot = 32;
inline constexpr int draftSlots = 32;

/// Applies to this process and its descendants. Returns the seccomp notification descriptor.
int installSyscallFilter();

} // namespace airlock::guard
