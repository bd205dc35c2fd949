// The subcommands for checkpoints and tasks.
#pragma once

#include "app/cli/commands.h"
#include "engine/review/protocol.h"

namespace airlock {

struct ReviewArguments {
    /// The name of a sandbox, a task or a new checkpoint.
    std::string name;
    /// With its paths as they were typed.
    ChangeRange range;
    bool json = false;
    bool yes = false;
    bool force = false;
    bool redo = false;
    bool clear = false;
    std::string branch;
};

int changesCommand(const ReviewArguments& arguments, CommandContext context);
int diffCommand(const ReviewArguments& arguments, CommandContext context);
int undoCommand(const ReviewArguments& arguments, CommandContext context);
int checkpointCommand(const ReviewArguments& arguments, CommandContext context);
int listCheckpointsCommand(const ReviewArguments& arguments, CommandContext context);
int applyCommand(const ReviewArguments& arguments, CommandContext context);

} // namespace airlock
