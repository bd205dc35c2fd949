// Reads [env]. An entry with `mask = true` is a secret, for the hosts of the rules that `inject` it.
#pragma once

#include "engine/config/intercepted_hosts.h"

namespace airlock {

/// The variables that are not masked.
Variables readEnv(const Field& env);

/// `rules` are the entries of [network.rules] that are switched on.
void addMaskedVariables(const Field& env, const std::vector<Field>& rules, InterceptedHosts& intercepted,
                        std::vector<SecretConfig>& secrets);

/// Before `upper` is merged into `lower`: where one has a table for a variable, the other's text is its `value`.
void alignEnvShapes(ConfigNode& lower, ConfigNode& upper);

} // namespace airlock
