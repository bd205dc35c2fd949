#include "app/cli/await_answer.h"
#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/terminal_prompter.h"
#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/project_data.h"
#include "engine/control/control_client.h"
#include "engine/host/environment.h"
#include "engine/state/removal.h"

namespace airlock {

int removeCommand(const std::string& name, bool force, CommandContext context) {
    const auto project = context.directoryOf(name);
    const auto home = context.environment.home();
    const auto layout = SandboxLayout::of(project);
    auto io = kj::setupAsyncIo();
    awaitAnswer(outwaitStop(layout, home, io), context.signals, io);
    if (const SandboxList list(home); name.empty() ? isRunning(home, layout) : list.isRunning(list.named(name)))
        throw Error("the sandbox is running. Stop it, then remove it.");
    if (!layout.state.hasLeftovers(home)) {
        SandboxList(home).remove(project);
        context.console.say("There is no sandbox here, so there is nothing to remove.");
        return 0;
    }
    if (!force) {
        const auto answer = context.prompter.confirm(
            "Remove " + (name.empty() ? "this project's sandbox" : "the sandbox of " + project.string()) +
                ", with everything on its disk?",
            false);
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
    if (const ProjectData data(home, project); exists(data.path())) {
        context.console.say("What `airlock run` saved for this project, such as agents' transcripts, is still in " +
                            data.path().string() + ".");
    }
    return 0;
}

} // namespace airlock
