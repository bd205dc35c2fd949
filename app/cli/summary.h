// A config in words, for `show` and `start --verbose`.
#pragma once

#include "engine/config/loader.h"

namespace airlock {

/// Whole lines. No variable's value is in them.
std::string summarise(const Config& config, const ConfigSources& sources);

} // namespace airlock
