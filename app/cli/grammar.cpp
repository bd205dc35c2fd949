#include "app/cli/grammar.h"

#include "app/cli/console.h"
#include "app/cli/grammar/command_groups.h"
#include "engine/base/error.h"
#include "engine/state/task_directory.h"

namespace airlock {
namespace {

using grammar::Words;

/// Removes the guest's command from the end of `words`, and returns it. CLI11 must not see it, since it would read
/// "[a,b]" as a list and `show` as a subcommand. The command follows "--" or, for exec, the last option.
Words takeGuestCommand(Words& words) {
    auto word = std::ranges::find_if(words, [](const std::string& text) { return !text.starts_with('-'); });
    if (word == words.end()) return {};
    const bool isExec = *word == "exec" || *word == "x";
    if (!isExec && *word != "start" && *word != "run" && *word != "acp") return {};
    for (++word; word != words.end() && *word != "--" && (!isExec || word->starts_with('-')); ++word) {
        const bool takesValue = word->starts_with("--") ? *word == "--env" || *word == "--cwd" || *word == "--task"
                                                        : word->find_first_of("ew") == word->size() - 1;
        if (isExec && takesValue && word + 1 != words.end()) ++word;
    }
    Words command(word != words.end() && *word == "--" ? word + 1 : word, words.end());
    words.erase(word, words.end());
    return command;
}

void markLiteralPaths(Words& words) {
    const auto command = std::ranges::find_if(words, [](const std::string& text) { return !text.starts_with('-'); });
    if (command == words.end() || (*command != "diff" && *command != "undo")) return;
    for (auto word = command + 1; word != words.end(); ++word) {
        if (word->starts_with('[') && word[-1] != "--from" && word[-1] != "--to")
            word->insert(0, 1, grammar::literalMark);
    }
}

/// Adds --task to each command that works on one sandbox.
void addTaskOption(CLI::App& app, std::string& task) {
    const auto check = [](const std::string& name) {
        try {
            checkTaskName(name);
            return std::string();
        } catch (const Error& error) {
            const std::string_view text = error.what();
            return std::string(text.substr(0, text.size() - 1));
        }
    };
    for (const std::string_view name :
         {"run", "start", "exec", "attach", "stop", "logs", "remove", "show", "reload", "check", "approvals", "ports",
          "acp", "changes", "diff", "undo", "checkpoint", "checkpoints"}) {
        auto* command = app.get_subcommand(std::string(name));
        const bool starts = name == "run" || name == "start" || name == "acp";
        auto* option =
            command
                ->add_option("--task", task,
                             starts ? "Work on this task's private copy of the project, and create it if needed"
                                    : "Use this task's sandbox")
                ->type_name("NAME")
                ->check(check);
        for (const char* other : {"NAME", "--all"}) {
            if (auto* rival = command->get_option_no_throw(other); rival != nullptr && name != "checkpoint")
                option->excludes(rival);
        }
    }
}

std::string usageError(const CLI::App& app, const CLI::ParseError& exception) {
    const auto extras = app.remaining(true);
    const auto named = app.get_subcommands();
    const auto help = "See `airlock " + (named.empty() ? "" : named.front()->get_name() + " ") + "--help`.";
    if (extras.empty()) return std::string(exception.what()) + ". " + help;
    if (extras.front() == "--" && named.empty()) return "a command runs with `airlock start -- COMMAND`.";
    const bool isRun = !named.empty() && named.front()->get_name() == "run";
    if (extras.front().starts_with('-'))
        return "unknown option " + extras.front() + ". " +
               (isRun ? "The agent's own options go after two dashes. " : "") + help;
    if (named.empty()) return "unknown command " + extras.front() + ". " + help;
    if (isRun) return "the agent's arguments go after two dashes: airlock run AGENT -- " + extras.front();
    if (named.front()->get_name() != "start") return "unexpected argument " + extras.front() + ". " + help;
    return "the command goes after two dashes: airlock start -- " + extras.front();
}

} // namespace

Invocation parseCommandLine(Words words, const Environment& environment, int& code) {
    using namespace grammar;
    CLI::App app("Runs AI coding agents, or any command, in a small Linux VM under your network rules.", "airlock");
    Invocation invocation;
    app.fallthrough()->require_subcommand(1);
    app.set_version_flag("-V,--version", "airlock " AIRLOCK_VERSION);
    app.add_flag("-q,--quiet", invocation.quiet, "Hide airlock's own messages, except errors");
    const auto guestCommand = takeGuestCommand(words);
    markLiteralPaths(words);
    addRun(app, invocation.action, guestCommand);
    addStart(app, invocation.action, guestCommand);
    addExec(app, invocation.action, guestCommand);
    addEditorCommands(app, invocation.action, guestCommand);
    for (const auto add : {addSandboxCommands, addReviewCommands, addApprovals, addPorts, addProjectCommands,
                           addSecrets, addSignIns, addTools, addUpkeep, addDocumentation})
        add(app, invocation.action);
    addTaskOption(app, invocation.task);

    try {
        app.parse(Words(words.rbegin(), words.rend()));
        return invocation;
    } catch (const CLI::Success& request) {
        code = app.exit(request);
    } catch (const CLI::ParseError& exception) {
        if (words.empty()) {
            std::cerr << app.help();
        } else {
            Console(environment, false).error("Error", usageError(app, exception));
        }
        code = exitUsage;
    }
    return {};
}

} // namespace airlock
