// The end of a run, for `start` and `attach`: waiting for the result and printing it.
#pragma once

#include "app/cli/commands.h"
#include "engine/control/run_values.h"

#include <kj/async-io.h>

namespace airlock {

class RunFollower;

/// Animates the console's spinners while it waits.
kj::Promise<std::optional<RunResult>> awaitResult(RunFollower& follower, kj::Timer& timer, Console& console);

/// Prints the result, and offers to save the rules from --learn. Returns the exit code.
int presentResult(const RunResult& result, const std::filesystem::path& project, CommandContext context);

/// Says how to get back to a sandbox that this client has left running. `name` may be empty.
void sayDetached(const std::string& name, Console& console);

} // namespace airlock
