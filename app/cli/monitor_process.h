// Runs the main command inside the text monitor.
#pragma once

#include "app/cli/commands.h"
#include "app/terminal/attach_options.h"
#include "engine/control/control_socket.h"
#include "engine/control/remote_process.h"

namespace airlock {

/// Throws unless the monitor can run here with the person's settings.
void checkMonitor(CommandContext context);

/// Launches the sandbox's command in the monitor, or without a request attaches to it there.
/// `connection` is for the monitor. The terminal is as before once the promise has resolved or is dropped.
kj::Promise<AttachOutcome> runMonitor(std::optional<ControlConnection> connection,
                                      std::optional<ProcessRequest> request, kj::AsyncIoContext& io,
                                      CommandContext context);

} // namespace airlock
