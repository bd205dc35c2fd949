// The engine's log, .airlock/airlock.log. The guest's lines go there too.
#pragma once

#include <filesystem>
#include <string_view>

namespace airlock {

enum class LogLevel { Trace, Debug, Info, Warn, Error };

/// Discards all lines until openLog(). Call it first in main(): spdlog would otherwise print them among the guest's
/// output.
void silenceLog();
/// Redirects Qt's messages to the log, to keep them out of the guest's output.
void logQtMessages();

/// Starts a new log file, for this thread's sandbox. It is rotated by size, so a guest cannot fill the host's disk
/// through it.
void openLog(const std::filesystem::path& path, LogLevel level);

/// `text` may be untrusted.
void writeLog(LogLevel level, std::string_view text);

} // namespace airlock
