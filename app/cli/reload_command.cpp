#include "app/cli/await_answer.h"
#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/terminal_prompter.h"
#include "engine/base/text.h"
#include "engine/control/control_client.h"
#include "engine/host/environment.h"
#include "engine/sandbox/plan/credentials.h"

namespace airlock {

int reloadCommand(CommandContext context) {
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(context.connect(), io);
    std::map<std::string, std::string> values;
    auto result = awaitAnswer(sandbox.reload(values), context.signals, io);

    // The service cannot prompt for the vault's passphrase. It reports missing variables as it finds them, so retry.
    Vault vault(loadSettings(context.environment.home()).vaultStorage, context.environment, context.prompter,
                context.installation);
    while (addValues(values, result.missingVariables, environmentThenVault(context.environment, vault)))
        result = awaitAnswer(sandbox.reload(values), context.signals, io);

    if (!result.error.empty()) throw Error(result.error);
    context.console.say("Applied the config's network settings to the running sandbox.");
    if (!result.needsRestart.empty())
        printResult("These changes apply at the next start: " + printable(join(result.needsRestart)) + "\n");
    return 0;
}

} // namespace airlock
