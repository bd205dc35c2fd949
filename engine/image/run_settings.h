// How an image wants to be run: its entrypoint, cmd, variables and user, read as Docker reads them.
#pragma once

#include "engine/image/image.h"

#include <functional>

namespace airlock {

/// Fills in `image` from its config. `readFile` returns the content of one of the image's files, or "".
void applyRunSettings(Image& image, const std::string& config,
                      const std::function<std::string(const std::string& path)>& readFile);

/// Resolves a setting in the form of USER against the image's /etc/passwd and /etc/group.
ImageUser resolveImageUser(const std::string& setting, const std::string& users, const std::string& groups);

} // namespace airlock
