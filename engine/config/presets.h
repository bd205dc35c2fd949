// Named bundles of config, with lower priority than the user's own files.
#pragma once

#include "engine/config/tree.h"

#include <span>

namespace airlock {

struct Preset {
    std::string_view name;
    std::string_view toml;
};

/// The files in presets/, in the order of their names.
std::span<const Preset> builtInPresets();

/// Whether it is a preset or a built-in pack, which change only with airlock itself.
inline bool isPreset(const Origin& origin) {
    return origin.source.starts_with("preset ") || origin.source.starts_with("pack ");
}

struct AppliedPresets {
    /// Lowest priority first.
    std::vector<std::string> names;
    ConfigNode tree;
};

/// Merges the presets that `config` names, each once and after those that it names itself. One that
/// is not `available` is a ConfigError.
AppliedPresets applyPresets(const ConfigNode& config, std::span<const Preset> available);

} // namespace airlock
