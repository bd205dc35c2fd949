// Making, applying and discarding a project's tasks.

#include "app/desktop/models/project_list.h"
#include "engine/base/error.h"
#include "engine/sandbox/task/task_work.h"
#include "engine/state/removal.h"
#include "engine/state/task_directory.h"

namespace airlock {

void Project::newTask() {
    auto agents = choice->choices();
    agents.push_back({"", "No agent"});
    std::ranges::stable_partition(agents,
                                  [this](const AgentChoice& agent) { return agent.name == choice->agent().name; });
    const auto layoutOf = [sources = context.sources](const UserPrompt::Reply& reply) {
        return SandboxLayout::of(sources.project, reply.texts.at(0), sources.home);
    };
    UserPrompt prompt{.title = "New task",
                      .text = "A task works on a private copy of the project, with your uncommitted work. Its result "
                              "comes back as a git branch.",
                      .accept = "Start the task",
                      .fields = {{"Name, such as fix-login"}}};
    for (const auto& agent : agents) prompt.choices.push_back(agent.title);
    prompt.check = [layoutOf](const UserPrompt::Reply& reply) -> std::string {
        try {
            checkTaskName(reply.texts.at(0));
            return TaskDirectory(layoutOf(reply)).exists() ? "This project has a task of that name already." : "";
        } catch (const Error& error) {
            return error.what();
        }
    };
    prompt.answer = [this, layoutOf, agents](const std::optional<UserPrompt::Reply>& reply) {
        if (!reply) return;
        auto* task = list.findOrAdd(layoutOf(*reply));
        task->choice->setAgent(QString::fromStdString(agents.at(reply->choice).name));
        task->choice->asks = choice->asks;
        task->load(true);
        list.setCurrent(task);
    };
    prompts->ask(std::move(prompt));
}

void Project::applyTask() {
    changes->withHost(
        [this, layout = context.layout](const ReviewHost& host, const std::stop_token& stop) -> Jobs::Result {
            const auto branch = branchOfTask(layout.task);
            const auto outcome = airlock::applyTask(layout, branch, host, stop);
            return [this, text = describeApply(outcome, layout.task, branch), isApplied = !outcome.branches.empty()] {
                prompts->inform(isApplied ? "The task is applied" : "There is nothing to apply", text);
            };
        });
}

void Project::discardTask() {
    const auto remove = [this] {
        context.jobs.run([this](const std::stop_token&) -> Jobs::Result {
            removeSandbox(context.layout, context.host.environment, context.host.installation);
            return [this] { list.forget(this); };
        });
    };
    const auto stopAndRemove = [this, remove] {
        if (!thread) return remove();
        connect(this, &Project::ended, this, remove, Qt::SingleShotConnection);
        stop();
    };
    changes->withHost([this, stopAndRemove, layout = context.layout](const ReviewHost& host,
                                                                     const std::stop_token& stop) -> Jobs::Result {
        return [this, stopAndRemove, unappliedWork = unappliedWorkOf(layout, host, stop)] {
            prompts->confirm({"Discard the task " + context.layout.task + "?",
                              (unappliedWork.empty() ? "All of its work is already in the project." : unappliedWork) +
                                  (thread ? " It is still running, and is stopped first." : "") +
                                  "\n\nIts copy of the project, its disk and its checkpoints are deleted.",
                              "Discard", true},
                             stopAndRemove);
        };
    });
}

} // namespace airlock
