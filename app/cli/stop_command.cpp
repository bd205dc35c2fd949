#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/control/control_client.h"
#include "engine/state/state_folder.h"

namespace airlock {

int stopCommand(CommandContext context) {
    auto io = kj::setupAsyncIo();
    std::optional<StateFolder> state;
    {
        ControlClient sandbox(std::filesystem::current_path(), io);
        state.emplace(sandbox.project());
        sandbox.stop()
            .exclusiveJoin(nextSignal(context.signals, io).then([](int) { throw Error("it has not stopped yet"); }))
            .wait(io.waitScope);
    }
    while (state->isRunning()) context.signals.sleep(std::chrono::milliseconds(50));
    context.console.say("Sandbox stopped.");
    return 0;
}

} // namespace airlock
