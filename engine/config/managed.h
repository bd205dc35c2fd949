// The policy that an administrator sets for the whole machine: defaults beneath every config, and
// bounds that nothing above them loosens.
#pragma once

#include "engine/config/config.h"
#include "engine/config/tree.h"

namespace airlock {

struct ManagedPolicy {
    ConfigNode defaults{.kind = ConfigNode::Kind::Table};
    Enforcement enforcement;

    /// Empty if there is no such file. One that is there and cannot be read is a ConfigError.
    static ManagedPolicy load(const std::filesystem::path& file);
};

/// Enforces the `managed` bounds on `config`: tightens the mode and adds the denied hosts. What cannot
/// be tightened without changing its meaning is a ConfigError. `modeOrigin` is where the mode was set.
void enforce(Config& config, const std::optional<Origin>& modeOrigin);

} // namespace airlock
