// Which project `airlock start` and `airlock run` are about, and with which config.
#pragma once

#include "app/cli/commands.h"

namespace airlock {

/// The current directory, or the project that it lies in. It says so if that is another directory, and it never lets a
/// directory within a project be more open than that project without a question or a warning.
std::filesystem::path chooseProject(const StartArguments& arguments, CommandContext context);

/// Nothing if the project has no config and gets none.
std::optional<Config> loadOrOfferConfig(const ConfigSources& sources, CommandContext context);

} // namespace airlock
