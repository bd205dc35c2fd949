// Saves changes to the config for the person at the window, and brings them into a running sandbox.
#pragma once

#include "app/desktop/models/context.h"

namespace airlock {

using MakeChanges = std::function<std::vector<Change>(const ConfigEditor&)>;

/// Throws a ConfigError unless the config's scripts compile.
void checkScripts(const Config& config);

/// Brings what was edited elsewhere into the running sandbox. It first asks for any trust that this needs.
void applyConfig(ProjectContext& context);

/// If the changes take more from the host, that is asked about first. `done` is called once they are
/// saved; `failed` gets the reason if they are not.
void saveChanges(ProjectContext& context, MakeChanges make, std::function<void()> done, Jobs::Failure failed = {});

} // namespace airlock
