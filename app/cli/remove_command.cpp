#include "app/cli/await_answer.h"
#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/terminal_prompter.h"
#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/project_data.h"
#include "engine/control/control_client.h"
#include "engine/control/run_values.h"
#include "engine/host/environment.h"
#include "engine/sandbox/task/task_work.h"
#include "engine/state/removal.h"

namespace airlock {

namespace {

int removeTask(const SandboxLayout& layout, bool force, CommandContext context) {
    const auto unappliedWork =
        force ? "" : unappliedWorkOf(layout, {context.environment, context.installation, context.backend});
    if (!unappliedWork.empty()) {
        const auto answer = context.prompter.confirm(unappliedWork + "\nRemove the task and lose this work?", false);
        if (!answer)
            throw Error("the task was not removed. " + unappliedWork + "\nRun `airlock apply " + layout.task +
                        "` first, or pass --force.");
        if (!*answer) return context.console.say("Nothing was removed."), 0;
    }
    removeSandbox(layout, context.environment, context.installation);
    context.console.say("Sandbox removed, with the task's copy of the project.");
    return 0;
}

} // namespace

int removeCommand(const std::string& name, bool force, CommandContext context) {
    const auto home = context.environment.home();
    const auto layout = context.namedSandbox(name).value_or(SandboxLayout::of(std::filesystem::current_path()));
    const auto& project = layout.project;
    auto io = kj::setupAsyncIo();
    awaitAnswer(outwaitStop(layout, home, io), context.signals, io);
    if (const SandboxList list(home);
        name.empty() || !layout.task.empty() ? isRunning(home, layout) : list.isRunning(list.named(name)))
        throw Error("the sandbox is running. Stop it, then remove it.");
    if (!layout.task.empty()) return removeTask(layout, force, context);
    if (!layout.state.hasLeftovers(home)) {
        SandboxList(home).remove(layout);
        context.console.say("There is no sandbox here, so there is nothing to remove.");
        return 0;
    }
    if (!force) {
        const auto answer = context.prompter.confirm(
            "Remove " + (name.empty() ? "this project's sandbox" : "the sandbox of " + project.string()) +
                ", with everything on its disk?",
            false);
        if (!answer)
            throw Error(
                "removing the sandbox discards its disk, and there is no terminal to confirm on. Pass --force.");
        if (!*answer) {
            context.console.say("Nothing was removed.");
            return 0;
        }
    }

    const auto freed = removeSandbox(layout, context.environment, context.installation);
    context.console.say(freed == 0 ? "Sandbox removed."
                                   : "Sandbox removed, with " + formatSize(freed) + " of unused images.");
    if (const ProjectData data(home, project); exists(data.path())) {
        context.console.say("The project's checkpoints, tasks and agents' transcripts are still in " +
                            data.path().string() + ".");
    }
    return 0;
}

} // namespace airlock
