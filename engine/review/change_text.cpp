#include "engine/review/change_text.h"

#include "engine/base/json.h"
#include "engine/base/text.h"

#include <algorithm>
#include <utility>

namespace airlock {
namespace {

constexpr size_t summaryFlags = 8;
constexpr size_t summaryNotes = 5;

std::string plusAndMinus(uint64_t added, uint64_t deleted) {
    return "+" + std::to_string(added) + " -" + std::to_string(deleted);
}

std::pair<uint64_t, uint64_t> lineTotalsOf(const Changes& changes) {
    std::pair<uint64_t, uint64_t> totals;
    for (const auto& file : changes.files) {
        if (file.isIgnored) continue;
        totals.first += file.addedLines;
        totals.second += file.deletedLines;
    }
    return totals;
}

} // namespace

std::string describe(ChangeFlag flag) {
    constexpr std::array texts{"",
                               "package scripts changed",
                               "build file",
                               "CI workflow",
                               "new executable",
                               "executable changed",
                               "symlink that leaves the project",
                               "protected path"};
    return texts.at(std::to_underlying(flag));
}

std::string describe(Author author) {
    constexpr std::array texts{
        "", "by you", "by you and the sandbox", "author unknown", "by an undo", "by you and the sandbox", ""};
    return texts.at(std::to_underlying(author));
}

std::string lineCountsOf(const FileChange& change) {
    return change.hasLineCounts ? plusAndMinus(change.addedLines, change.deletedLines) : "";
}

std::string totalsOf(const Changes& changes) {
    const uint64_t ignored = std::ranges::count_if(changes.files, &FileChange::isIgnored);
    const auto [added, deleted] = lineTotalsOf(changes);
    std::vector<std::string> parts;
    if (const uint64_t files = changes.files.size() + changes.unlisted - ignored; files > 0)
        parts.push_back(counted(files, "file") + " changed (" + plusAndMinus(added, deleted) + ")");
    if (ignored > 0) parts.push_back(counted(ignored, "ignored file") + (parts.empty() ? " changed" : ""));
    if (changes.commits > 0) parts.push_back(counted(changes.commits, "commit"));
    if (changes.commits == 0 && !changes.refs.empty())
        parts.push_back(counted(changes.refs.size(), "git ref") + " changed");
    auto text = parts.empty() ? "" : join(parts) + ".";
    return changes.hasLostGitData ? trimmed(text + " Git's objects were deleted or damaged.") : text;
}

std::string listOf(const std::string& heading, const std::vector<PathNote>& notes, size_t most) {
    std::string text = notes.empty() ? "" : heading + "\n";
    for (size_t at = 0; at < std::min(most, notes.size()); ++at)
        text += "  " + printable(notes[at].path + ": " + notes[at].reason) + "\n";
    return notes.size() > most ? text + "  and " + std::to_string(notes.size() - most) + " more\n" : text;
}

std::string flaggedIn(const std::vector<FileChange>& files, size_t most) {
    std::vector<PathNote> notes;
    for (const bool isProtected : {true, false}) {
        for (const auto& file : files) {
            if (file.flag != ChangeFlag::None && (file.flag == ChangeFlag::Protected) == isProtected)
                notes.push_back({file.path, describe(file.flag)});
        }
    }
    return listOf("Check these before you run them:", notes, most);
}

std::string summaryOfRun(Changes changes, const std::string& task) {
    std::erase_if(changes.files, [](const FileChange& file) { return file.author == Author::User; });
    const auto totals = totalsOf(changes);
    if (totals.empty() && changes.harmed == 0) return "";
    return (totals.empty() ? "Only files that checkpoints leave out have changed." : totals) + "\n" +
           flaggedIn(changes.files, summaryFlags) +
           listOf("Checkpoints leave these out:", changes.leftOut, summaryNotes) +
           (task.empty()
                ? "Review with `airlock diff`. Revert with `airlock undo`."
                : "Review with `airlock diff --task " + task + "`. Bring it back with `airlock apply " + task + "`.");
}

std::string describe(const UndoOutcome& outcome, bool isDone) {
    const std::string restore = isDone ? "restored " : "restore ";
    std::vector<std::string> parts;
    if (outcome.restored > 0) parts.push_back(restore + counted(outcome.restored, "file"));
    if (outcome.removed > 0) parts.push_back((isDone ? "removed " : "remove ") + counted(outcome.removed, "file"));
    if (parts.empty() && outcome.directories > 0)
        parts.push_back((isDone ? "reverted " : "revert ") + std::to_string(outcome.directories) +
                        (outcome.directories == 1 ? " directory" : " directories"));
    if (outcome.restoresGit) parts.push_back(restore + "git's state");
    if (parts.size() < 2) return join(parts);
    return join({parts.begin(), parts.end() - 1}) + " and " + parts.back();
}

QJsonObject jsonOf(const Changes& changes) {
    const auto number = [](uint64_t value) { return QJsonValue(static_cast<qint64>(value)); };
    QJsonArray files;
    for (const auto& file : changes.files) {
        const auto author = file.author == Author::SandboxOverUser        ? Author::Both
                            : file.author == Author::SandboxFromUncovered ? Author::Sandbox
                                                                          : file.author;
        files.append(QJsonObject{{"path", qt(file.path)},
                                 {"change", qt(namesOf(file.kind).at(std::to_underlying(file.kind)))},
                                 {"by", qt(namesOf(author).at(std::to_underlying(author)))},
                                 {"flag", file.flag == ChangeFlag::None
                                              ? QJsonValue()
                                              : qt(namesOf(file.flag).at(std::to_underlying(file.flag)))},
                                 {"ignored", file.isIgnored},
                                 {"lines_added", file.hasLineCounts ? number(file.addedLines) : QJsonValue()},
                                 {"lines_deleted", file.hasLineCounts ? number(file.deletedLines) : QJsonValue()}});
    }
    QJsonArray leftOut;
    for (const auto& [path, reason] : changes.leftOut)
        leftOut.append(QJsonObject{{"path", qt(path)}, {"reason", qt(reason)}});
    const auto [added, deleted] = lineTotalsOf(changes);
    return {{"from", number(changes.from)},
            {"to", changes.to == 0 ? QJsonValue() : number(changes.to)},
            {"files", files},
            {"unlisted", number(changes.unlisted)},
            {"lines_added", number(added)},
            {"lines_deleted", number(deleted)},
            {"commits", number(changes.commits)},
            {"refs", arrayOf(changes.refs)},
            {"git_objects_lost", changes.hasLostGitData},
            {"left_out", leftOut}};
}

} // namespace airlock
