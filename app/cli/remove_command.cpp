#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/terminal_prompter.h"
#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/project_data.h"
#include "engine/host/environment.h"
#include "engine/state/removal.h"
#include "engine/state/state_folder.h"

namespace airlock {

int removeCommand(bool force, CommandContext context) {
    const auto project = std::filesystem::current_path();
    const StateFolder state(project);
    if (!state.hasLeftovers(context.environment.home())) {
        context.console.say("There is no sandbox here, so there is nothing to remove.");
        return 0;
    }
    if (state.isRunning()) throw Error("the sandbox is running. Stop it, then remove it.");
    if (!force) {
        const auto answer =
            context.prompter.confirm("Remove this project's sandbox, with everything on its disk?", false);
        if (!answer)
            throw Error("removing the sandbox discards its disk, and there is no terminal to ask on. Pass --force.");
        if (!*answer) {
            context.console.say("Nothing was removed.");
            return 0;
        }
    }

    const auto freed = removeSandboxOf(project, context.environment, context.installation);
    context.console.say(freed == 0 ? "Sandbox removed."
                                   : "Sandbox removed, with " + formatSize(freed) + " of unused images.");
    if (const ProjectData data(context.environment.home(), project); exists(data.path())) {
        context.console.say("What `airlock run` saved for this project, such as agents' transcripts, is still in " +
                            data.path().string() + ".");
    }
    return 0;
}

} // namespace airlock
