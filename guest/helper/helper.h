// The tools that airlockd provides when run under other names. It is statically linked, so they work on any image.
//
// Under the name xdg-open, wl-copy, wl-paste, xclip or xsel it stands in for that program. As airlock-guest it takes:
//   sign-in SERVICE     prints that service's credentials, with placeholders
//   receive PATH        writes stdin to a new file
//   shell [-c COMMAND]  becomes the user's shell, as sshd would start it
//   sftp                serves SFTP on stdin and stdout
//   connect HOST PORT   relays stdin and stdout to a TCP connection
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace airlock::guest {

/// `words` starts with the program's name. Returns the exit code, or nullopt if that name is not one of these tools.
std::optional<int> runHelper(std::vector<std::string> words);

} // namespace airlock::guest
