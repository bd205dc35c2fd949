// The part of `airlock exec` that `airlock run` also needs.
#pragma once

#include "app/cli/commands.h"

namespace kj {
struct AsyncIoContext;
}

namespace airlock {

class ControlClient;
struct ProcessRequest;

/// Runs a process in a running sandbox, on this program's terminal or pipes, and returns its exit code.
int execIn(ControlClient& sandbox, ProcessRequest request, kj::AsyncIoContext& io, CommandContext context,
           bool isAgent = false);

/// The working directory in a task's sandbox for a command that was typed in the host's `directory`.
std::filesystem::path inGuest(const std::filesystem::path& directory, const SandboxLayout& task);

} // namespace airlock
