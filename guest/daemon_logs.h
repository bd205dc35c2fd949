// /airlock/daemons/NAME/stdout.log and stderr.log.
#pragma once

#include <string>

namespace airlock::guest {

/// Removes those of the last run.
void clearDaemonLogs();

/// Makes them this process's stdout and stderr, to be appended to, and gives it nothing to read.
void logAsDaemon(const std::string& name);

/// The end of both, each under a heading.
std::string readDaemonLogs(const std::string& name);

} // namespace airlock::guest
