// Brings the host's values into a plan: variables, what secrets' commands print, and the agent's credentials. Each is
// looked up only once the project is trusted with it.
#pragma once

#include "engine/sandbox/plan/plan.h"

namespace airlock {

class Vault;
struct Settings;

/// Asks for trust, substitutes `plan.config` and configures `plan.filters`.
void obtainHostValues(SandboxPlan& plan, const Settings& settings, Vault& vault, Services services);

/// The same for a config that a running sandbox has loaded anew, where nobody can be asked and no command can run.
/// `variables` serve for names that neither the start nor the environment knew. Returns all the variables that are
/// known, and adds those that it looked for in vain to `missing`.
std::map<std::string, std::string> reuseHostValues(Config& config, const SandboxPlan& plan,
                                                   const std::map<std::string, std::string>& variables,
                                                   const Environment& environment, std::vector<std::string>& missing);

} // namespace airlock
