// What airlock and airlock-leash agree on.
#pragma once

#include <csignal>

namespace airlock {

inline constexpr const char* leashProgram = "airlock-leash";

/// Has it kill all that it holds, and exit once that is gone.
inline constexpr int leashSignal = SIGUSR1;

} // namespace airlock
