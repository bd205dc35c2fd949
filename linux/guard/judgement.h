// From a stopped system call to the paths that it is about, and so to a verdict.
#pragma once

#include "linux/guard/path_rules.h"

#include <fcntl.h>
#include <linux/seccomp.h>

namespace airlock::guard {

/// The flags with which openat can change something.
inline constexpr unsigned changingFlags = O_WRONLY | O_RDWR | O_CREAT | O_TRUNC;

/// Besides openat.
std::vector<unsigned> judgedCalls();

/// 0 to let it go on; else its errno. What cannot be made out is refused.
int judgeCall(const seccomp_notif& call, const PathRules& rules);

} // namespace airlock::guard
