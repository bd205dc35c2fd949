// Text for people to read.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace airlock {

/// Makes untrusted text safe for a terminal or a log line. Control characters, bytes that are not
/// UTF-8 and the marks that reorder text become visible escapes, such as \x1b.
std::string printable(std::string_view text);

/// As printable(), but line breaks and tabs stay.
std::string printableLines(std::string_view text);

/// In binary units, as the config reads them: "512 MB", "1.5 GB".
std::string formatSize(uint64_t bytes);

} // namespace airlock
