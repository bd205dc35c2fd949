// `airlock tools list`, `update` and `prune`.
#pragma once

#include "app/cli/commands.h"

namespace airlock {

int listToolsCommand(bool json, CommandContext context);
/// Each of `names` is a tool or its package. An empty list updates every cached tool.
int updateToolsCommand(const std::vector<std::string>& names, CommandContext context);
int pruneToolsCommand(CommandContext context);

} // namespace airlock
