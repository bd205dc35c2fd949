// Confines a process to the share with Landlock, whether or not it is in a jail.
#pragma once

#include "linux/guard/guard_options.h"

namespace airlock::guard {

/// The first version of Landlock refuses every rename between directories, so it does not count.
bool hasLandlock();

/// For this process and all that it starts. The guard goes first, since it may look only into a process whose
/// confinement lies within its own.
void confineGuard(const GuardOptions& options);
void confineServer(const GuardOptions& options);

} // namespace airlock::guard
