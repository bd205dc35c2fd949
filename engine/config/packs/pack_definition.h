// A pack as its files define it: one of packs/, or a user's own directory in the same layout. See
// docs/reference/packs.md.
#pragma once

#include "engine/config/field.h"
#include "engine/config/loader.h"
#include "engine/config/presets.h"

namespace airlock {

/// The files in packs/, by their paths in it.
std::span<const Preset> builtInPackFiles();
/// The content of one of those files.
std::string builtInPackFile(std::string_view path);

struct PackDefinition {
    /// In the order in which packs are applied.
    enum class Kind { Distro, Agent, Tool, Other };

    struct Argument {
        std::string key;
        bool isBoolean = false;
        std::string fallback;
        std::vector<std::string> values;
        /// Also accepts text that is not among `values`, if it matches `pattern`.
        bool takesOther = false;
        std::string pattern;

        /// Whether `value` is accepted. Not for a boolean argument.
        bool takes(const std::string& value) const;
    };

    /// Its key in [packs].
    std::string name;
    /// Empty for a built-in one.
    std::filesystem::path directory;
    std::string label;
    Kind kind = Kind::Other;
    std::vector<std::string> versions;
    std::vector<Argument> arguments;
    std::vector<Pattern> hosts;
    /// "config.toml", "config.lua" or the like. Empty if it has none.
    std::string configName;
    std::string config;
    std::string script;

    /// What messages call one of its files.
    std::string sourceOf(const std::string& file) const;
};

/// In the order of their names.
const std::vector<PackDefinition>& builtInPacks();

/// Where the user's own pack of this entry of [packs] is, or would be. Nothing for a built-in pack's name.
std::optional<std::filesystem::path> directoryOfPack(const Field& entry, const ConfigSources& sources);

/// A ConfigError at `entry` if there is no such pack.
PackDefinition findPack(const Field& entry, const ConfigSources& sources);

} // namespace airlock
