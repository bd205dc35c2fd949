// Text in a command that the user may paste into a shell.
#pragma once

#include <string>
#include <string_view>

namespace airlock {

/// As one word, quoted if it needs to be.
std::string shellWord(std::string_view text);

} // namespace airlock
