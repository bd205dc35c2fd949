// What the host's variables say about its terminal, for the programs in the guest.
#pragma once

#include <string>
#include <vector>

namespace airlock {

struct Environment;

/// NAME=value for each variable by which programs recognise a terminal emulator, for example to choose how to send it a
/// notification. None of them is a secret, or names a socket or a file.
std::vector<std::string> terminalIdentity(const Environment& environment);

bool hasUtf8Locale(const Environment& environment);

} // namespace airlock
