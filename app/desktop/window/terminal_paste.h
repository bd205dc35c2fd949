// Extracts files and images from a paste or a drop.
#pragma once

#include "app/desktop/bridge/sandbox_thread.h"

class QMimeData;

namespace airlock {

/// True for local files without any directory, and for an image without text.
bool holdsFiles(const QMimeData& data);
std::vector<GivenFile> filesIn(const QMimeData& data);

} // namespace airlock
