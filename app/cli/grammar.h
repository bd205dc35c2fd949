// The command line: what can be typed, and which command it leads to.
#pragma once

#include "app/cli/commands.h"

#include <functional>

namespace airlock {

struct Invocation {
    bool quiet = false;
    std::string task;
    std::function<int(CommandContext)> action;
};

/// If the result has no action, help or a usage error has been printed, and `code` is the exit code.
Invocation parseCommandLine(std::vector<std::string> words, const Environment& environment, int& code);

} // namespace airlock
