// Prepares the desktop features that the guest may use.
#pragma once

#include "engine/config/settings.h"
#include "engine/sandbox/plan/plan.h"

namespace airlock {

/// Call this after trust has been obtained. It reads the user's public keys and opens the vault, if the config needs
/// them.
void planBridge(SandboxPlan& plan, const Settings& settings, std::shared_ptr<Vault> vault, const ShareContext& places,
                Services services);

/// Adds the stand-ins, variables and git settings through which the guest's programs find the bridge.
void placeBridgeInGuest(SandboxPlan& plan);

} // namespace airlock
