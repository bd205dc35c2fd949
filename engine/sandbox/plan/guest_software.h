// What a plan adds to the image: tools, git's settings, and the agent with its variables, files and state.
#pragma once

#include "engine/sandbox/plan/plan.h"

namespace airlock {

inline constexpr const char* toolShareTag = "tools";

/// Must be known before the image is, since the share counts towards the machine's limit on shares.
bool mayNeedToolShare(const Config& config);

/// Call this once the image and the environment are known. Fetches the tools, and puts them on PATH.
void obtainTools(SandboxPlan& plan, Services services);

/// Call this once the shares exist on the host.
void configureGuestSoftware(SandboxPlan& plan, Services services);

/// Whether an agent will run, or a pack sets one up.
bool hasAgent(const Config& config);

} // namespace airlock
