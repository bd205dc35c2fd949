// Finds and reads one config or settings file, in whichever format it has.
#pragma once

#include "engine/config/tree.h"

#include <filesystem>

namespace airlock {

/// The first that exists of `stem` plus .toml, .json, .yaml and .yml, then the same in capitals.
/// Each one after it adds a warning.
std::optional<std::filesystem::path> findDocument(const std::filesystem::path& stem,
                                                  std::vector<std::string>& warnings);

/// Always a table, and an empty one for an empty file. A fault is a ConfigError.
ConfigNode readDocument(const std::filesystem::path& file);

} // namespace airlock
