// The desktop's D-Bus.
#pragma once

#include <optional>
#include <string>

namespace airlock {

struct Environment;

/// Its address, if one is already running: Qt would start one.
std::optional<std::string> findSessionBus(const Environment& environment);

} // namespace airlock
