// Forms that show a whole file, so that nobody needs an editor beside the app.
#pragma once

#include "app/desktop/models/form.h"

namespace airlock {

/// It keeps the file's encoding and line endings, and saves it only if it loads and nobody else has changed it.
void openConfigFile(ProjectContext& context, const std::filesystem::path& file, int line = 0);

/// Shows the end of the project's log.
void openLog(ProjectContext& context);

} // namespace airlock
