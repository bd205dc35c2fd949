// What a plan adds to the image: tools, git's settings, and the agent with its variables, files and state.
#pragma once

#include "engine/sandbox/plan/plan.h"

namespace airlock {

inline constexpr const char* toolShareTag = "tools";

/// Known before the image is, since the share counts towards the machine's limit.
bool mayNeedToolShare(const Config& config);

/// Once the image and the environment are known. Fetches the tools, and puts them on PATH.
void obtainTools(SandboxPlan& plan, Services services);

/// Once the shares exist on the host.
void configureGuestSoftware(SandboxPlan& plan, Services services);

/// One that is to run, or one that a pack sets up.
bool hasAgent(const Config& config);

} // namespace airlock
