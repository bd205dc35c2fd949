// JSON with comments and trailing commas, as devcontainer.json has it.
#pragma once

#include <string>

namespace airlock {

/// Plain JSON in which everything keeps its line.
std::string withoutJsonComments(std::string text);

} // namespace airlock
