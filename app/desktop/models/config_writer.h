// Saves the user's changes to the config, and applies them to a running sandbox.
#pragma once

#include "app/desktop/models/context.h"

namespace airlock {

using MakeChanges = std::function<std::vector<Change>(const ConfigEditor&)>;

/// Throws a ConfigError unless the config's scripts compile.
void checkScripts(const Config& config);

/// Applies outside edits to the running sandbox. It first asks the user to grant any new permissions.
void applyConfig(ProjectContext& context);

/// If the changes need new permissions on the host, it asks the user first. `done` is called once they are saved;
/// `failed` gets the reason if they are not.
void saveChanges(ProjectContext& context, MakeChanges make, std::function<void()> done, Jobs::Failure failed = {});

} // namespace airlock
