// The commands that manage sandboxes and review their changes.
#include "app/cli/grammar/builders.h"
#include "app/cli/grammar/command_groups.h"
#include "app/cli/review_commands.h"

namespace airlock::grammar {

void addSandboxCommands(CLI::App& app, Action& chosen) {
    struct Arguments {
        std::string name;
        bool json = false;
        bool monitor = false;
        bool all = false;
        bool follow = false;
        bool force = false;
    };
    const auto given = std::make_shared<Arguments>();
    const auto withName = [&](CLI::App& command) -> CLI::App& {
        command.add_option("NAME", given->name, "A sandbox's name from `airlock ls`; by default this directory's")
            ->check([](const std::string& name) { return name.empty() ? "the name is empty" : ""; });
        return command;
    };
    addCommand(app, "ls", "List your sandboxes", chosen,
               [given](CommandContext context) { return listCommand(given->json, context); })
        .alias("list")
        ->add_flag("--json", given->json, "Print JSON");
    withName(
        addCommand(app, "attach", "Attach to a sandbox's command, or show how a detached one ended", chosen,
                   [given](CommandContext context) { return attachCommand(given->name, given->monitor, context); }))
        .add_flag("-m,--monitor", given->monitor, "Attach inside the text monitor");
    auto& stop =
        withName(addCommand(app, "stop", "Stop a running sandbox cleanly", chosen, [given](CommandContext context) {
            return given->all ? stopAllCommand(context) : stopCommand(given->name, context);
        }));
    stop.add_flag("-a,--all", given->all, "Stop all of your sandboxes")->excludes("NAME");
    auto& logs = withName(addCommand(app, "logs", "Print the audit log", chosen, [given](CommandContext context) {
        return logsCommand(given->name, given->follow, given->json, context);
    }));
    logs.add_flag("--json", given->json, "Print JSON");
    logs.add_flag("-f,--follow", given->follow, "Keep printing new records");
    withName(addCommand(app, "remove", "Remove a sandbox's disk and state", chosen,
                        [given](CommandContext context) { return removeCommand(given->name, given->force, context); }))
        .alias("rm")
        ->add_flag("-f,--force", given->force, "Do not ask for confirmation");
}

void addReviewCommands(CLI::App& app, Action& chosen) {
    const auto given = std::make_shared<ReviewArguments>();
    const auto add = [&](const char* name, const char* description, auto command) -> CLI::App& {
        return addCommand(app, name, description, chosen,
                          [given, command](CommandContext context) { return command(*given, context); });
    };
    const auto withRange = [&](CLI::App& command) -> CLI::App& {
        command.add_option("--from", given->range.from, "The older checkpoint; by default the start of the last run")
            ->type_name("CHECKPOINT");
        command
            .add_option("--to", given->range.to, "The newer checkpoint; with --from, the default is the current files")
            ->type_name("CHECKPOINT");
        return command;
    };
    const auto withPaths = [&](CLI::App& command) -> CLI::App& {
        const auto take = [given](const Words& paths) {
            for (const auto& path : paths)
                given->range.paths.push_back(path.substr(path.starts_with(literalMark) ? 1 : 0));
        };
        command.add_option_function<Words>("PATH", take, "Only these files or directories")->type_name("FILE");
        return command;
    };
    constexpr const char* sandbox = "A sandbox's name from `airlock ls`; by default this directory's";
    auto& changes = withRange(add("changes", "List the files that the last run has changed", changesCommand));
    changes.add_option("NAME", given->name, sandbox);
    changes.add_flag("--json", given->json, "Print JSON");
    withPaths(withRange(add("diff", "Show the lines that the last run has changed", diffCommand)));
    auto& undo = withPaths(add("undo", "Revert what the last run has changed, and keep your own edits", undoCommand));
    undo.add_flag("-y,--yes", given->yes, "Do not ask for confirmation");
    undo.add_flag("-f,--force", given->force, "Also revert files that you may have edited yourself");
    auto* target = undo.add_option("--to", given->range.from, "Go back to this checkpoint")->type_name("CHECKPOINT");
    undo.add_flag("--redo", given->redo, "Take back the last undo")->excludes(target);
    add("checkpoint", "Take a checkpoint of the project now", checkpointCommand)
        .add_option("NAME", given->name, "A name for the checkpoint");
    auto& list = add("checkpoints", "List the checkpoints, or delete them", listCheckpointsCommand);
    list.add_option("NAME", given->name, sandbox);
    list.add_flag("--json", given->json, "Print JSON");
    list.add_flag("--clear", given->clear, "Delete all checkpoints");
    list.add_flag("-y,--yes", given->yes, "Do not ask for confirmation");
    auto& apply = add("apply", "Bring a task's work back as the branch airlock/NAME", applyCommand);
    apply.add_option("NAME", given->name, "The task")->required()->check([](const std::string& name) {
        return name.empty() ? "the name is empty" : "";
    });
    apply.add_option("--branch", given->branch, "Another name for the branch")->type_name("NAME");
}

} // namespace airlock::grammar
