// /airlock/daemons/NAME/stdout.log and stderr.log.
#pragma once

#include <string>

namespace airlock::guest {

/// Removes the previous run's logs.
void clearDaemonLogs();

/// Appends this process's stdout and stderr to the logs, and redirects its stdin from /dev/null.
void logAsDaemon(const std::string& name);

/// The end of both, each under a heading.
std::string readDaemonLogs(const std::string& name);

} // namespace airlock::guest
