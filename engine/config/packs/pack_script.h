// Runs a pack's config.lua in the restricted Lua, which reaches nothing on the host.
#pragma once

#include "engine/config/packs/pack_definition.h"

namespace airlock {

struct PackScriptResult {
    ConfigNode config;
    /// `setup.env`
    std::map<std::string, std::string> variables;
    std::vector<std::string> notices;
};

/// `arguments` has a value for each of the pack's. A failure is a ConfigError at `entry`.
PackScriptResult runPackScript(const PackDefinition& pack, const std::string& version,
                               const std::map<std::string, std::string>& arguments, const Field& entry);

} // namespace airlock
