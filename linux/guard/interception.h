// Runs a child whose calls on files wait for this process to judge them.
//
// The child is a file server that the guest steers but does not control, so what it passes to a call
// does not change between the judgement and the call.
#pragma once

#include "linux/guard/path_rules.h"

#include <functional>

namespace airlock::guard {

/// Returns the child's exit code, or 128 + n after signal n. The child dies with this process.
int superviseChild(const PathRules& rules, const std::function<int()>& child);

} // namespace airlock::guard
