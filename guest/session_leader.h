// The process that stands in for a user's shell as the parent of a command.
//
// No shell in the guest could take `fg`, so the leader continues a command that stops. The command cannot lead the
// session itself. Its process group would be orphaned, the kernel would discard SIGTSTP, and a program that waits for
// SIGCONT after Ctrl+Z would wait for ever.
#pragma once

#include <sys/types.h>

namespace airlock::guest {

/// Like fork(), but the child starts with all signals blocked, so that it misses no request.
pid_t forkWithSignalsBlocked();

/// Forks, and returns only in the child, which has its own process group. With `hasTerminal`, that group is in the
/// foreground of the terminal on stdin. The caller must lead a session. It exits with the child's code, or with
/// 128 + n after signal n.
void forkFromSessionLeader(bool hasTerminal);

/// Has the leader send a signal to its command's process group.
void signalCommand(pid_t leader, int number);

/// False while the command, as a shell does, has given the terminal to another process group.
bool isCommandInForeground(pid_t leader, int terminal);

/// Has the leader continue every stopped process in that group. It cannot notice those that are not its own child,
/// such as an agent behind a launcher script.
void continueStoppedProcesses(pid_t leader);

} // namespace airlock::guest
