// A readable summary of a config, for `show` and `start --verbose`.
#pragma once

#include "engine/config/loader.h"

namespace airlock {

/// Returns complete lines. They never contain a variable's value.
std::string summarise(const Config& config, const ConfigSources& sources);

} // namespace airlock
