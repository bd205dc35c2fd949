// Git in a project that is a linked worktree or a submodule, whose repository is outside it.
#pragma once

#include "engine/sandbox/plan/services.h"

namespace airlock {

/// Adds a mount for that repository if the user trusts the project with it, and otherwise says why git will not work.
void mountOuterRepository(Config& config, const ConfigSources& sources, Services services);

} // namespace airlock
