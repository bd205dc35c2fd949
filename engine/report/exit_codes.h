// airlock's own exit codes. Otherwise it exits with the command's.
#pragma once

#include "engine/base/failure.h"

namespace airlock {

inline constexpr int exitFailure = 1;
inline constexpr int exitUsage = 2;
inline constexpr int exitDenied = 123;
inline constexpr int exitTimedOut = 124;

/// The exit code for a failed run.
inline int exitCodeOf(const Failure& failure, int ifCancelled) {
    if (failure.kind == Failure::Kind::Cancelled) return ifCancelled;
    return failure.kind == Failure::Kind::Config ? exitUsage : exitFailure;
}

} // namespace airlock
