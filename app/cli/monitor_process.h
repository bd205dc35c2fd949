// Runs the main command inside the text monitor.
#pragma once

#include "app/cli/commands.h"
#include "engine/control/remote_process.h"

namespace airlock {

/// Throws unless the monitor can run here with the person's settings.
void checkMonitor(CommandContext context);

/// Resolves with the command's exit code. The terminal is as before once the promise has resolved or
/// is dropped, whatever has become of the monitor.
kj::Promise<int> runMonitor(ProcessRequest request, kj::AsyncIoContext& io, CommandContext context);

} // namespace airlock
