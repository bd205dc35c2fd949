// The files of a project that look as if they hold secrets, and so are worth a mask.
#pragma once

#include "engine/config/config.h"

namespace airlock {

/// The files that `masks` do not hide yet, relative to the project and sorted. It looks only at the top few directories
/// and not at dependencies, so it is quick in a project of any size.
std::vector<std::string> findSecretFiles(const std::filesystem::path& project, const std::vector<MaskConfig>& masks);

} // namespace airlock
