// Gets a secret's value from a program on the host, such as `gh auth token`.
#pragma once

#include "engine/config/config.h"

#include <stop_token>

namespace airlock {

struct Environment;

/// What the command prints, without the white space around it. It runs in the home directory, since programs such as
/// npx would run what the guest put in the project. A failure is an Error that never contains that output.
std::string runSecretCommand(const SecretConfig& secret, const std::filesystem::path& project,
                             const Environment& environment, const std::stop_token& stop);

} // namespace airlock
