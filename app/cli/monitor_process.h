// Runs the main command inside the text monitor.
#pragma once

#include "app/cli/commands.h"
#include "app/terminal/attach_options.h"
#include "engine/control/remote_process.h"

namespace airlock {

/// Throws unless the monitor can run here with the person's settings.
void checkMonitor(CommandContext context);

/// Launches the sandbox's command in the monitor, or without a request attaches to it there.
kj::Promise<AttachOutcome> runMonitor(std::filesystem::path project, std::optional<ProcessRequest> request,
                                      kj::AsyncIoContext& io, CommandContext context);

} // namespace airlock
