// Turns a file's bytes, as any editor saves them, into the one form that the parsers see.
#pragma once

#include <string>
#include <string_view>

namespace airlock {

/// Valid UTF-8 with no byte-order mark and no NUL, in which every line ends in "\n". Reads UTF-8,
/// UTF-16 and UTF-32. Anything else is a ConfigError that names `source` and the line.
std::string decodeConfigText(std::string_view bytes, const std::string& source);

/// The reverse, after an edit: `bytes` with only that part replaced in which `text` differs from what
/// they decode to. The new part gets the file's encoding and line endings.
std::string reencodeConfigText(std::string_view bytes, std::string_view text);

} // namespace airlock
