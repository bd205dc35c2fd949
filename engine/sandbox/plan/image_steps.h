// Prepares the image to boot: pulled or built, and with its packs.
#pragma once

#include "engine/sandbox/plan/plan.h"

namespace airlock {

class Vault;

/// Sets `plan.store` and `plan.image`. Returns whether the built-in image stands in for the default one.
bool obtainImage(SandboxPlan& plan, const std::optional<RunRecord>& lastRun, const ShareContext& places, Vault& vault,
                 Services services);

} // namespace airlock
