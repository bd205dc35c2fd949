// Text for people to read.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

/// Makes untrusted text safe for a terminal or a log line. Control characters, bytes that are not UTF-8 and
/// bidirectional text controls become visible escapes, such as \x1b.
std::string printable(std::string_view text);

/// As printable(), but line breaks and tabs stay.
std::string printableLines(std::string_view text);

/// Without the spaces, tabs and line breaks at either end.
std::string trimmed(std::string_view text);

/// Of ASCII letters only.
std::string lowerCase(std::string_view text);

/// In binary units, as the config reads them: "512 MB", "1.5 GB".
std::string formatSize(uint64_t bytes);

/// "850 ms", "1.2 s", "3 min 20 s".
std::string formatDuration(std::chrono::microseconds duration);

/// In the local time zone, by a format of strftime(3).
std::string formatTime(std::chrono::system_clock::time_point time, const char* format);

std::string join(const std::vector<std::string>& items, std::string_view separator = ", ");

/// "1 host", "2 hosts".
std::string counted(uint64_t number, std::string_view noun);

} // namespace airlock
