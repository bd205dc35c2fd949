// The session leader: a process that acts as a command's parent, as a user's shell would.
//
// The guest has no shell in which to type `fg`, so the leader continues a command that stops. The command cannot lead
// the session itself: its process group would be orphaned, the kernel would discard SIGTSTP, and a program that waits
// for SIGCONT after Ctrl+Z would wait forever.
#pragma once

#include <sys/types.h>

namespace airlock::guest {

/// Like fork(), but the child starts with all signals blocked, so that it misses no request.
pid_t forkWithSignalsBlocked();

/// Forks, and returns only in the child, which has its own process group. With `hasTerminal`, that group is in the
/// foreground of the terminal on stdin. The caller must lead a session. It exits with the child's code, or with
/// 128 + n after signal n.
void forkFromSessionLeader(bool hasTerminal);

/// Asks the leader to send a signal to its command's process group.
void signalCommand(pid_t leader, int number);

/// False while the command, such as a shell, has put another process group in the terminal's foreground.
bool isCommandInForeground(pid_t leader, int terminal);

/// Asks the leader to continue every stopped process in the command's group. The leader is only notified when its own
/// child stops, not when an agent behind a launcher script does.
void continueStoppedProcesses(pid_t leader);

} // namespace airlock::guest
