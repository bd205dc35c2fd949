// `airlock run` in a project whose sandbox is already running.
#pragma once

#include "app/cli/commands.h"

namespace airlock {

/// Starts another of the sandbox's agent in it, as `exec` does, and returns its exit code. Returns nothing if no
/// sandbox runs for the project. A sandbox that runs without this agent is an Error.
std::optional<int> runAnotherAgent(const ConfigSources& sources, const SandboxLayout& layout,
                                   const StartArguments& arguments, CommandContext context);

} // namespace airlock
