// Confines a process to the share with Landlock, whether or not it is in a jail.
#pragma once

#include "linux/guard/guard_options.h"

namespace airlock::guard {

/// Landlock ABI 1 refuses every rename between directories, so it counts as missing.
bool hasLandlock();

/// Both apply to this process and its descendants. Confine the guard first: a process may inspect another only if that
/// one's Landlock domain is nested in its own.
void confineGuard(const GuardOptions& options);
void confineServer(const GuardOptions& options);

} // namespace airlock::guard
