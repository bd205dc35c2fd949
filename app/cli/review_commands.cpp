#include "app/cli/review_commands.h"

#include "app/cli/console.h"
#include "app/cli/terminal_prompter.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/host/environment.h"
#include "engine/review/change_text.h"
#include "engine/review/checkpoints.h"
#include "engine/sandbox/task/task_work.h"
#include "engine/setup/discovery.h"
#include "engine/state/project_record.h"
#include "engine/state/sandbox_list.h"

#include <algorithm>
#include <ranges>
#include <unistd.h>

namespace airlock {
namespace {

constexpr size_t maxNamedPaths = 30;

/// The named sandbox, or else the nearest at or above the current directory that has checkpoints.
SandboxLayout reviewedSandbox(const std::string& name, CommandContext context) {
    if (auto named = context.namedSandbox(name)) return std::move(*named);
    const auto home = context.environment.home();
    const auto project = locateProjectOrWorkTree(std::filesystem::current_path(), home).project;
    for (auto directory = std::filesystem::current_path(); directory.has_relative_path();
         directory = directory.parent_path()) {
        if (exists(ProjectData(home, directory).checkpoints())) return SandboxLayout::of(directory);
        // Look past a config that the guest may have planted in a subdirectory, but stop at a real project root, since
        // the checkpoints above it belong to another project.
        if (directory == project && (exists(directory / ".git") || StateDirectory(directory).exists())) break;
    }
    return SandboxLayout::of(project);
}

/// Runs `work` synchronously. A signal cancels it.
template <typename Work>
auto withCheckpoints(const SandboxLayout& layout, CommandContext context, Work work) {
    const SignalWatch watch(context.signals);
    return work(Checkpoints(layout, {context.environment, context.installation, context.backend}, watch.token()));
}

/// Makes the paths relative to the project. This is lexical, since the guest may have turned any directory into a
/// symlink.
ChangeRange withProjectPaths(ChangeRange range, const SandboxLayout& layout) {
    const auto here = std::filesystem::current_path();
    const bool isInside = isWithin(here, layout.workTree) || isWithin(here, layout.project);
    for (auto& typed : range.paths) {
        auto path = ((isInside ? here : layout.project) / typed).lexically_normal();
        if (!path.has_filename()) path = path.parent_path();
        const auto& top = isWithin(path, layout.workTree) ? layout.workTree : layout.project;
        if (typed.empty() || !isWithin(path, top))
            throw Error("\"" + printable(typed) + "\" is not a path in " + layout.project.string() + ".");
        typed = path.lexically_relative(top);
    }
    if (std::ranges::contains(range.paths, ".")) range.paths.clear();
    return range;
}

std::string timeOf(const Checkpoint& checkpoint) {
    using namespace std::chrono;
    return formatTime(system_clock::time_point(duration_cast<system_clock::duration>(nanoseconds(checkpoint.time))),
                      "%F %T");
}

std::string taskOption(const SandboxLayout& layout) {
    return layout.task.empty() ? "" : " --task " + layout.task;
}

/// If the last run changed nothing, points to the latest run that did.
std::string earlierRunHint(const Checkpoints& checkpoints, const std::string& command) {
    const auto all = checkpoints.store.read().checkpoints;
    bool hasChanges = false;
    int64_t lastStart = 0;
    for (const auto& checkpoint : std::views::reverse(all)) {
        using enum Checkpoint::Kind;
        if (checkpoint.kind == Start && hasChanges && lastStart != 0) {
            return " The last run that changed files began at " + timeOf(checkpoint) + ": use `airlock " + command +
                   " " + std::to_string(checkpoint.id) + taskOption(checkpoints.layout) + "`.";
        }
        if (checkpoint.kind == Start && hasChanges) break;
        if (checkpoint.kind == Start) lastStart = checkpoint.id;
        hasChanges =
            hasChanges || (checkpoint.changedFiles > 0 && (checkpoint.kind == Stop || checkpoint.kind == Turn));
    }
    return "";
}

void printPatch(std::string_view patch, bool isColoured) {
    std::string text;
    bool isInHeader = false;
    for (const auto range : std::views::split(patch.substr(0, patch.size() - 1), '\n')) {
        std::string_view line(range);
        const bool endsWithReturn = line.ends_with('\r'); // which is harmless before a line break
        if (endsWithReturn) line.remove_suffix(1);
        isInHeader = line.starts_with("diff ") || (isInHeader && !line.starts_with("@@"));
        const std::string_view colour = !isColoured             ? ""
                                        : isInHeader            ? "\x1b[1m"
                                        : line.starts_with('+') ? "\x1b[32m"
                                        : line.starts_with('-') ? "\x1b[31m"
                                        : line.starts_with('@') ? "\x1b[36m"
                                                                : "";
        text.append(colour)
            .append(printableLines(line))
            .append(colour.empty() ? "" : "\x1b[0m")
            .append(endsWithReturn ? "\r\n" : "\n");
    }
    writeAll(STDOUT_FILENO, text, "to stdout");
}

std::string keptAndProblems(const UndoOutcome& outcome, const char* heading) {
    return listOf(heading, outcome.kept, maxNamedPaths) +
           (outcome.conflicts > 0 ? "To revert a file that was kept, name it and add --force.\n" : "") +
           listOf("These cannot be reverted:", outcome.problems, maxNamedPaths);
}

} // namespace

int changesCommand(const ReviewArguments& arguments, CommandContext context) {
    return withCheckpoints(reviewedSandbox(arguments.name, context), context, [&](const Checkpoints& checkpoints) {
        const auto changes = checkpoints.changes(arguments.range);
        if (arguments.json) return printJson(jsonText(jsonOf(changes)));
        std::vector<std::vector<std::string>> rows;
        for (const auto& file : changes.files) {
            std::vector notes{describe(file.flag), describe(file.author), std::string(file.isIgnored ? "ignored" : "")};
            std::erase(notes, "");
            rows.push_back({std::string(namesOf(file.kind).at(std::to_underlying(file.kind))), lineCountsOf(file),
                            file.path + (notes.empty() ? "" : "  (" + join(notes) + ")")});
        }
        if (!rows.empty()) printTable(std::move(rows));
        const auto totals = totalsOf(changes);
        printResult((changes.unlisted == 0 ? "" : "And " + counted(changes.unlisted, "more file") + ".\n") +
                    (totals.empty()
                         ? "Nothing has changed." +
                               (arguments.range.from.empty() ? earlierRunHint(checkpoints, "changes --from") : "")
                         : totals) +
                    "\n" + listOf("Checkpoints leave these out:", changes.leftOut, maxNamedPaths));
        return 0;
    });
}

int diffCommand(const ReviewArguments& arguments, CommandContext context) {
    const auto layout = reviewedSandbox("", context);
    const auto range = withProjectPaths(arguments.range, layout);
    const auto patch = withCheckpoints(layout, context, [&](const Checkpoints& checkpoints) {
        auto text = checkpoints.diff(range);
        if (text.empty())
            context.console.say(!range.paths.empty()
                                    ? "Nothing has changed there."
                                    : "No file has changed." +
                                          (range.from.empty() ? earlierRunHint(checkpoints, "diff --from") : ""));
        return text;
    });
    const auto& environment = context.environment;
    if (!patch.empty())
        printPatch(patch, isatty(STDOUT_FILENO) != 0 && environment.get("TERM") != "dumb" &&
                              environment.get("NO_COLOR").value_or("").empty());
    return 0;
}

int undoCommand(const ReviewArguments& arguments, CommandContext context) {
    const auto layout = reviewedSandbox("", context);
    UndoOptions options{withProjectPaths(arguments.range, layout), arguments.force, arguments.redo};
    const auto plan = withCheckpoints(layout, context, [&](const Checkpoints& checkpoints) {
        auto outcome = arguments.yes ? checkpoints.undo(options) : checkpoints.planUndo(options);
        if (outcome.changesAnything()) return outcome;
        const bool isOfLastRun = options.range.from.empty() && options.range.paths.empty() && !options.isRedo;
        printResult("There is nothing to undo." + (isOfLastRun ? earlierRunHint(checkpoints, "undo --to") : "") + "\n" +
                    keptAndProblems(outcome, "Kept as they are:"));
        return outcome;
    });
    auto outcome = plan;
    if (plan.changesAnything() && !arguments.yes) {
        const auto timeline = CheckpointStore(layout.data(context.environment.home()).checkpoints()).read();
        const auto& target = timeline.find(std::to_string(plan.target));
        const auto question = (plan.isRedo ? "This takes back the last undo"
                                           : "This goes back to checkpoint " + std::to_string(target.id)) +
                              " (" + (plan.isRedo ? "" : target.title() + ", ") + timeOf(target) + "). It will " +
                              describe(plan, false) + ".\n" + keptAndProblems(plan, "It keeps these as they are:");
        const auto answer = context.prompter.confirm(question + "Continue?", false);
        if (!answer) throw Error("there is no terminal to confirm the undo on. Pass --yes.");
        if (!*answer) return context.console.say("Nothing was changed."), 0;
        options.isRedo = plan.isRedo;
        outcome =
            withCheckpoints(layout, context, [&](const Checkpoints& checkpoints) { return checkpoints.undo(options); });
    }
    if (outcome.changesAnything()) {
        printResult((outcome.isRedo ? "Took back the last undo: " : "Undone: ") + describe(outcome, true) + ".\n" +
                    keptAndProblems(outcome, "Kept as they are:") + "To take this back, run `airlock undo --redo" +
                    taskOption(layout) + "`.\n");
    }
    return outcome.hasFailedSteps ? exitFailure : 0;
}

int checkpointCommand(const ReviewArguments& arguments, CommandContext context) {
    const auto layout = reviewedSandbox("", context);
    ProjectRecord(context.environment.home(), layout.project).create();
    const auto [taken, leftOut] = withCheckpoints(
        layout, context, [&](const Checkpoints& checkpoints) { return checkpoints.take(arguments.name); });
    const auto id = std::to_string(taken.id);
    printResult("Took checkpoint " + id + (taken.name.empty() ? "" : " (" + taken.name + ")") +
                ". Go back to it with `airlock undo --to " + id + taskOption(layout) + "`.\n" +
                listOf("Not included:", leftOut, maxNamedPaths));
    return 0;
}

int listCheckpointsCommand(const ReviewArguments& arguments, CommandContext context) {
    const auto layout = reviewedSandbox(arguments.name, context);
    const auto home = context.environment.home();
    const CheckpointStore store(layout.data(home).checkpoints());
    if (arguments.clear) {
        if (isRunning(home, layout)) throw Error("the sandbox is running. Stop it, then clear its checkpoints.");
        const auto answer = arguments.yes
                                ? true
                                : context.prompter.confirm("Delete all checkpoints of " + layout.workTree.string() +
                                                               "? Earlier runs can then no longer be undone.",
                                                           false);
        if (!answer) throw Error("there is no terminal to confirm on. Pass --yes.");
        if (*answer) store.clear();
        context.console.say(*answer ? "Checkpoints deleted." : "Nothing was deleted.");
        return 0;
    }
    QJsonArray array;
    std::vector<std::vector<std::string>> table{{"ID", "TAKEN", "FILES CHANGED", "WHAT"}};
    for (const auto& checkpoint : store.read().checkpoints) {
        array.append(QJsonObject{{"id", static_cast<qint64>(checkpoint.id)},
                                 {"kind", qt(namesOf(checkpoint.kind).at(std::to_underlying(checkpoint.kind)))},
                                 {"name", checkpoint.name.empty() ? QJsonValue() : qt(checkpoint.name)},
                                 {"time", static_cast<qint64>(checkpoint.time / 1'000'000'000)},
                                 {"changed_files", static_cast<qint64>(checkpoint.changedFiles)}});
        table.push_back({std::to_string(checkpoint.id), timeOf(checkpoint), std::to_string(checkpoint.changedFiles),
                         checkpoint.title()});
    }
    if (arguments.json) return printJson(QJsonDocument(array).toJson().toStdString());
    array.empty() ? context.console.say("There are no checkpoints here yet.") : printTable(std::move(table));
    return 0;
}

int applyCommand(const ReviewArguments& arguments, CommandContext context) {
    const auto layout = context.namedSandbox(arguments.name).value();
    if (layout.task.empty())
        throw Error(printable(arguments.name) +
                    " is not a task, so its changes are already in the project. `airlock ls` lists the tasks.");
    const auto branch = arguments.branch.empty() ? branchOfTask(layout.task) : arguments.branch;
    const SignalWatch watch(context.signals);
    const auto outcome =
        applyTask(layout, branch, {context.environment, context.installation, context.backend}, watch.token());
    printResult(describeApply(outcome, layout.task, branch) + "\n");
    return 0;
}

} // namespace airlock
