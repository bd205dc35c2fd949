// How the monitor takes the host's terminal over, and gives it back.
#pragma once

#include <string_view>

namespace airlock::screenCodes {

/// The alternate screen, no wrapping, and bracketed paste.
inline constexpr std::string_view enter = "\x1b[?1049h\x1b[?7l\x1b[?2004h";
inline constexpr std::string_view takeMouse = "\x1b[?1002h\x1b[?1006h";
inline constexpr std::string_view releaseMouse = "\x1b[?1002l\x1b[?1006l";
inline constexpr std::string_view leave = "\x1b[?1002l\x1b[?1006l\x1b[?2004l\x1b[?7h\x1b[0m\x1b[?25h\x1b[?1049l";

} // namespace airlock::screenCodes
