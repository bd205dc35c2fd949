// Chooses the project and the config for `airlock start` and `airlock run`.
#pragma once

#include "app/cli/commands.h"

namespace airlock {

/// Returns the current directory or the project that contains it, and prints a note if they differ. If a nested
/// directory's policy is more permissive than the enclosing project's, it asks or warns first.
std::filesystem::path chooseProject(const StartArguments& arguments, CommandContext context);

/// Returns nothing if the project has no config and none is created.
std::optional<Config> loadOrOfferConfig(const ConfigSources& sources, CommandContext context);

} // namespace airlock
