// Constants that airlock and airlock-leash share.
#pragma once

#include <csignal>

namespace airlock {

inline constexpr const char* leashProgram = "airlock-leash";

/// Makes airlock-leash kill all of its descendants, and exit once they are gone.
inline constexpr int leashSignal = SIGUSR1;

} // namespace airlock
