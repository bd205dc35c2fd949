// `airlock run` in a project whose sandbox is already running.
#pragma once

#include "app/cli/commands.h"

namespace airlock {

/// Starts another instance of the sandbox's agent, as `exec` does, and returns its exit code. Returns nothing if no
/// sandbox runs for the project. Throws an Error if the sandbox runs without this agent.
std::optional<int> runAnotherAgent(const ConfigSources& sources, const SandboxLayout& layout,
                                   const StartArguments& arguments, CommandContext context);

} // namespace airlock
