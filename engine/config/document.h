// Finds and reads one config or settings file, in whichever format it has.
#pragma once

#include "engine/config/tree.h"

#include <filesystem>

namespace airlock {

enum class ConfigFormat { Toml, Json, Yaml };
ConfigFormat formatOf(const std::filesystem::path& file);

/// In the order in which they are looked for.
inline constexpr const char* configExtensions[] = {".toml", ".json", ".yaml", ".yml",
                                                   ".TOML", ".JSON", ".YAML", ".YML"};

/// The first that exists of `stem` plus .toml, .json, .yaml and .yml, then the same in upper case.
/// Each one after it adds a warning.
std::optional<std::filesystem::path> findDocument(const std::filesystem::path& stem,
                                                  std::vector<std::string>& warnings);

/// Always a table, and an empty one for an empty file. An error is a ConfigError.
ConfigNode readDocument(const std::filesystem::path& file);
/// The same, but parses `bytes` instead of reading the file.
ConfigNode parseDocument(std::string_view bytes, const std::filesystem::path& file);

} // namespace airlock
