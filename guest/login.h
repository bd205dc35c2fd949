// Login shells. Many images' /etc/profile resets PATH, which would lose the entries of the image, of the config and of
// the tools. So each process gets a copy in AIRLOCK_PATH, from which a script puts the missing entries back.
#pragma once

#include <string>
#include <vector>

namespace airlock::guest {

inline constexpr const char* savedPathVariable = "AIRLOCK_PATH";

/// Makes /etc/profile run that script. Call it inside the container's root, before any share is mounted.
void installProfileScript();

/// The command that reads the profile files and then runs `command`.
std::vector<std::string> throughLoginShell(std::vector<std::string> command);

} // namespace airlock::guest
