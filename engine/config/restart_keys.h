// The config changes that a running sandbox cannot apply.
#pragma once

#include "engine/config/tree.h"

namespace airlock {

/// The keys, such as "vm.memory", in which two merged configs differ and that only a start applies.
std::vector<std::string> keysThatNeedRestart(const ConfigNode& started, const ConfigNode& now);

} // namespace airlock
