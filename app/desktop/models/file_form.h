// Forms that show a whole file, so that the user needs no separate editor.
#pragma once

#include "app/desktop/models/form.h"

namespace airlock {

/// Keeps the file's encoding and line endings. Saves it only if it loads and has not changed on disk meanwhile.
void openConfigFile(ProjectContext& context, const std::filesystem::path& file, int line = 0);

/// Shows the end of the project's log.
void openLog(ProjectContext& context);

} // namespace airlock
