// Inspects a test's processes through /proc.
#pragma once

#include <string>
#include <string_view>
#include <sys/types.h>
#include <vector>

namespace airlock::test {

class Run;

/// The ids of a process's children, their children and so on.
std::vector<pid_t> descendantsOf(pid_t process);
/// False for a zombie too.
bool isAlive(pid_t process);
std::string commandLineOf(pid_t process);
/// The helper of that name itself, not the bubblewrap that wraps it. Throws if none runs.
pid_t helperOf(const Run& run, std::string_view name);

/// The service of the sandbox that `run` has started.
pid_t serviceOf(const Run& run);

} // namespace airlock::test
