// Shell quoting, for commands that the user may paste into a shell.
#pragma once

#include <string>
#include <string_view>

namespace airlock {

/// Returns `text` as one shell word, quoted if necessary.
std::string shellWord(std::string_view text);

} // namespace airlock
