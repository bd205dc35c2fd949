#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "engine/config/tree_text.h"

namespace airlock {

int configCommand(bool isResolved, bool json, CommandContext context) {
    const auto sources = context.sources();
    for (const auto& warning : loadConfig(sources).warnings) context.console.warn(warning);
    const auto tree = isResolved ? loadConfigTree(sources) : loadWrittenTree(sources);
    if (json) return printJson(treeAsJson(tree));
    printResult(treeAsToml(tree));
    return 0;
}

} // namespace airlock
