// `airlock tools list`, `update` and `prune`.
#pragma once

#include "app/cli/commands.h"

namespace airlock {

int listToolsCommand(bool json, CommandContext context);
/// Each of `names` is that of a tool or of its package. None stands for all that are cached.
int updateToolsCommand(const std::vector<std::string>& names, CommandContext context);
int pruneToolsCommand(CommandContext context);

} // namespace airlock
