// Shell quoting, for generated scripts and for commands that the user may paste. It suits sh, zsh and fish.
#pragma once

#include <string>
#include <string_view>

namespace airlock {

/// Returns `text` as one shell word, quoted if necessary.
std::string shellWord(std::string_view text);
/// Always quoted.
std::string shellQuoted(std::string_view text);

} // namespace airlock
