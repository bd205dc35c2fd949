#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/failure.h"
#include "engine/project/explanation.h"

namespace airlock {

int checkCommand(const std::string& destination, std::optional<PolicyMode> policy, CommandContext context) {
    try {
        auto sources = context.sources();
        sources.policy = policy;
        const auto config = loadConfig(sources);
        const auto explanation = explain(config.network, destination);
        printResult(explanation.text + "\n");
        return explanation.allowed ? 0 : exitFailure;
    } catch (...) { // 1 means "denied"
        reportCurrentException(context.console, context.signals);
        return exitUsage;
    }
}

} // namespace airlock
