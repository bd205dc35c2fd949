// A config's mounts and network rules in words, for `show` and `start --verbose`.
#pragma once

#include <string>

namespace airlock {

struct Config;

/// Whole lines. No variable's value is in them.
std::string summarise(const Config& config);

} // namespace airlock
