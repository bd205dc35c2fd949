// Brings the host's values into a plan: variables, what secrets' commands print, and the agent's credentials. Each is
// looked up only once the project is trusted with it.
#pragma once

#include "engine/sandbox/plan/plan.h"

namespace airlock {

class Vault;
struct Settings;

/// Asks for trust, substitutes `plan.config` and configures `plan.filters`.
void obtainHostValues(SandboxPlan& plan, const Settings& settings, Vault& vault, Services services);

/// The same for a config that a running sandbox has reloaded, when airlock cannot prompt or run commands. `variables`
/// supplies the names that were unknown at the start and are not in the environment. Returns all known variables, and
/// adds the names that it could not find to `missing`.
std::map<std::string, std::string> reuseHostValues(Config& config, const SandboxPlan& plan,
                                                   const std::map<std::string, std::string>& variables,
                                                   const Environment& environment, std::vector<std::string>& missing);

} // namespace airlock
