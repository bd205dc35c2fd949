// Runs the main command inside the text monitor.
#pragma once

#include "app/cli/commands.h"
#include "app/terminal/attach_options.h"
#include "engine/control/control_socket.h"
#include "engine/control/remote_process.h"

namespace airlock {

/// Throws unless there is a terminal and the user's monitor settings load.
void checkMonitor(CommandContext context);

/// Launches the sandbox's command in the monitor or, without a `request`, attaches to it. The monitor takes over
/// `connection`. The terminal is restored when the promise resolves or is dropped.
kj::Promise<AttachOutcome> runMonitor(std::optional<ControlConnection> connection,
                                      std::optional<ProcessRequest> request, kj::AsyncIoContext& io,
                                      CommandContext context);

} // namespace airlock
