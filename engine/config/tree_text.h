// Writes a config's tree as text that reads back to the same values.
#pragma once

#include "engine/config/tree.h"

namespace airlock {

std::string treeAsToml(const ConfigNode& root);
std::string treeAsJson(const ConfigNode& root);

} // namespace airlock
