// Where Docker and Podman keep their settings.
#pragma once

#include "engine/host/environment.h"

class QJsonObject;

namespace airlock {

/// Where Docker's client keeps its config.
std::filesystem::path dockerDirectory(const Environment& environment);

/// $XDG_CONFIG_HOME, else ~/.config.
std::filesystem::path userConfigDirectory(const Environment& environment);

/// Empty if the file is missing, or is one that the user may not read, as `sudo docker login` leaves it.
QJsonObject readableJsonIn(const std::filesystem::path& file);

} // namespace airlock
