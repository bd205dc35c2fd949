// Runs a child process whose file system calls block until this process has checked them.
#pragma once

#include "linux/guard/guard_options.h"

namespace airlock::guard {

/// Exits with the child's code, or 128 + n after signal n. The child dies with this process.
[[noreturn]] void superviseChild(const GuardOptions& options, const std::function<int()>& child);

} // namespace airlock::guard
