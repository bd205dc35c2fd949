#include "engine/sandbox/files/git_leftovers.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/workspace/git_references.h"
#include "engine/workspace/git_settings.h"
#include "engine/workspace/path_pattern.h"

#include <algorithm>
#include <sstream>

namespace airlock {
namespace {

constexpr size_t maxTodoBytes = 16 << 20;
constexpr size_t maxCommandShown = 200;
/// Git runs any other strategy as the program git-merge-NAME.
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

std::optional<std::string> warnOfRecordedConflicts(const Share& project, const std::filesystem::path& gitDirectory) {
    const auto list = gitDirectory / "MERGE_RR";
    if (std::error_code ignored; !exists(list, ignored)) return std::nullopt;
    const auto masks = parsePatterns(project.rules.masks);
    std::istringstream entries(readFile(list, maxTodoBytes).value_or(""));
    for (std::string entry; std::getline(entries, entry, '\0');) { // ID\tPATH
        const auto file = realPath(project.source / entry.substr(entry.find('\t') + 1));
        const auto isHidden = [&](const auto& hidden) { return isWithin(file, project.source / hidden); };
        if (isWithin(file, project.source) && strongestMatch(masks, file.native()) < PathPattern::Match::At &&
            std::ranges::none_of(project.hidden, isHidden))
            continue;
        return printable("Your next commit could copy " + file.string() + " to where the sandbox can read it. Remove " +
                         list.string() + " first.");
    }
    return std::nullopt;
}

std::vector<std::string> warnOfPreparedSubmodules(const Share& project, const std::filesystem::path& gitDirectory) {
    std::vector<std::string> warnings;
    std::error_code ignored;
    if (!is_regular_file(project.source / ".gitmodules", ignored)) return {};
    for (const auto& entry :
         GitConfigText::parse(readFile(project.source / ".gitmodules", maxGitConfigBytes).value_or("")).entries) {
        const auto workTree = realPath(project.source / entry.value.value_or(""));
        if (!gitKeyMatches(entry.key, "submodule.*.path") || !isWithin(workTree, project.source) ||
            exists(workTree / ".git", ignored))
            continue;
        const auto name = entry.key.substr(entry.key.find('.') + 1);
        GitReferences references(project.rules.home);
        for (const auto& path : project.rules.inEachWorkTree) references.addHookDirectory(path);
        references.addRepository(gitDirectory / "modules" / name.substr(0, name.rfind('.')), workTree);
        for (const auto& program : references.programs) {
            if (!isWithin(program, workTree) || !exists(program, ignored)) continue;
            warnings.push_back(printable("A submodule that is not checked out has " + program.string() +
                                         ", which `git submodule update` could run. Unless it is yours, remove it."));
        }
    }
    return warnings;
}

} // namespace airlock
