// The desktop's D-Bus.
#pragma once

#include <optional>
#include <string>

namespace airlock {

struct Environment;

/// The session bus address, if a bus is already running. Qt's own lookup would start a new bus.
std::optional<std::string> findSessionBus(const Environment& environment);

} // namespace airlock
