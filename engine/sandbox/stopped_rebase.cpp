#include "engine/sandbox/stopped_rebase.h"

#include "engine/host/error.h"
#include "engine/host/files.h"
#include "engine/host/text.h"
#include "engine/workspace/git_config.h"

#include <algorithm>
#include <sstream>

namespace airlock {
namespace {

constexpr size_t maxTodoBytes = 16 << 20;
constexpr size_t maxCommandShown = 200;
/// Git runs any other as the program git-merge-NAME.
constexpr std::string_view builtInStrategies[] = {"", "ort", "recursive", "resolve", "octopus", "ours", "subtree"};

std::optional<std::string> commandIn(const std::filesystem::path& gitDirectory) {
    const auto textOf = [&](const char* name) {
        std::error_code ignored;
        return exists(gitDirectory / name, ignored) ? readFile(gitDirectory / name, maxTodoBytes).value_or("") : "";
    };
    for (const char* todo : {"rebase-merge/git-rebase-todo", "sequencer/todo"}) {
        std::istringstream lines(textOf(todo));
        for (std::string line; std::getline(lines, line);) {
            line = trimmed(line);
            const auto verb = line.substr(0, line.find_first_of(" \t\r"));
            if (verb == "exec" || verb == "x") return line;
        }
    }
    const auto options = GitConfigText::parse(textOf("sequencer/opts"));
    if (!options.error.empty()) throw Error("in sequencer/opts, " + options.error);
    for (const auto& strategy :
         {trimmed(textOf("rebase-merge/strategy")), options.valueOf("options.strategy").value_or("")}) {
        if (!std::ranges::contains(builtInStrategies, strategy)) return "git-merge-" + strategy;
    }
    return std::nullopt;
}

} // namespace

std::optional<std::string> warnOfStoppedRebase(const std::filesystem::path& gitDirectory) {
    const auto subject = "A rebase or cherry-pick is stopped in " + gitDirectory.string();
    try {
        const auto command = commandIn(gitDirectory);
        if (!command) return std::nullopt;
        return printable(subject + ", and `git rebase --continue` would run a command on this machine: " +
                         command->substr(0, maxCommandShown) +
                         ". Unless it is yours, finish it in the sandbox or use --abort.");
    } catch (const Error& error) {
        return printable(subject + ", and airlock cannot tell what it would run: " + error.what());
    }
}

} // namespace airlock
