#include "engine/snapshot/undo_plan.h"

#include "engine/snapshot/undo_git.h"

#include <algorithm>

namespace airlock::snapshot {
namespace {

constexpr size_t maxUndoNotes = 10'000;

/// Empty if the change may be reverted. `left` is the entry after the change.
std::string reasonToKeep(Author author, const Entry& left) {
    switch (author) {
    case Author::Sandbox:
    case Author::Undo: return "";
    case Author::User: return changedByUser;
    case Author::SandboxOverUser:
        if (!left.exists()) return ""; // the user's edit is gone, and an older version is better than none
        [[fallthrough]];
    case Author::Both: return "both you and the sandbox changed it";
    case Author::SandboxFromUncovered:
        return left.exists() ? "the sandbox moved it here from where no checkpoint has it" : "";
    default: return "airlock cannot tell who changed it";
    }
}

/// Goes back one checkpoint at a time, so a file stops at the last version that has an edit of the user's.
void collectSteps(UndoPlan& plan, History& history, const std::vector<Checkpoint>& range) {
    const auto& request = history.request;
    const auto leadsToSelected = [&](const std::string& directory) {
        return std::ranges::any_of(request.range.paths,
                                   [&](const auto& path) { return path.starts_with(directory + "/"); });
    };
    for (size_t at = range.size() - 1; at > 0; --at) {
        const auto authors = Authors::of(range[at], history.objects);
        for (const auto& [path, author] : authors.byPath) {
            if (author != Author::Sandbox && author != Author::Undo && !request.isForced) plan.foreign.insert(path);
        }
        const auto takeBack = [&](const std::string& path, const Entry& before, const Entry& after) {
            if (!isSelected(path, request.range.paths) && !(before.is(Entry::Kind::Directory) && leadsToSelected(path)))
                return;
            auto& step = plan.steps.try_emplace(path, UndoStep{.left = after, .target = after}).first->second;
            if (!step.keptBecause.empty()) return;
            const auto author = authors.of(path);
            const bool isObject = isGitObject(path);
            if (isObject && !before.exists()) return; // a commit of the user's may need it
            if (!request.isForced && (!isObject || author == Author::User))
                step.keptBecause = reasonToKeep(author, after);
            if (step.keptBecause.empty()) step.target = before;
        };
        history.trees.compare(History::rootOf(range[at - 1]), History::rootOf(range[at]), takeBack);
    }
}

/// Reports the directories that checkpoints leave out and that the guest has changed or created. A directory that the
/// guest created is kept whole, even if an earlier checkpoint has some of its files.
void noteUncovered(UndoPlan& plan, History& history, const std::vector<Checkpoint>& range) {
    const auto authors = authorsOf(range, history.objects);
    for (const auto& [path, reason] : history.leftOutOf(plan.before)) {
        const bool isHarmed = authors.byPath.contains(path) && authors.of(path) != Author::User;
        if (isHarmed && history.trees.find(plan.before, path).is(Entry::Kind::Directory) &&
            isSelected(path, history.request.range.paths))
            plan.problems.push_back({path, "no checkpoint has its files, since " + reason});
    }
    for (const auto& [path, reason] : history.leftOutOf(plan.present)) {
        const auto step = plan.steps.find(path);
        if (step == plan.steps.end() || step->second.target.exists() ||
            !history.trees.find(plan.present, path).is(Entry::Kind::Directory))
            continue;
        plan.problems.push_back({path, "it stays, since " + reason});
        plan.steps.erase(plan.steps.lower_bound(path + "/"), plan.steps.lower_bound(path + "0"));
    }
}

/// Whether a killed undo may have left the path in this state.
bool isHalfDone(const UndoStep& step) {
    return step.present.is(Entry::Kind::Directory)
               ? step.target.is(Entry::Kind::Directory) || step.left.is(Entry::Kind::Directory)
               : !step.present.exists();
}

/// Cancels the steps that cannot work: restoring a file whose parent is no longer a directory, or replacing a directory
/// in which something is kept.
void keepBlocked(UndoPlan& plan, Trees& trees) {
    const auto resultAt = [&](const std::string& path) {
        const auto step = plan.steps.find(path);
        return step == plan.steps.end() ? trees.find(plan.present, path) : step->second.target;
    };
    for (auto at = plan.steps.rbegin(); at != plan.steps.rend(); ++at) {
        auto& [path, step] = *at;
        if (!step.present.is(Entry::Kind::Directory) || step.target.is(Entry::Kind::Directory)) continue;
        const auto stays = [&](const Entry& entry) { return resultAt(childPath(path, entry.name)).exists(); };
        if (step.present.omission != Omission::None || std::ranges::any_of(trees.list(step.present), stays))
            step.keep(step.target.exists() ? "a directory with other files is in its place" : "");
    }
    for (auto& [path, step] : plan.steps) {
        for (auto parent = parentPath(path); step.isNeeded() && step.target.exists() && !parent.empty();
             parent = parentPath(parent)) {
            if (resultAt(parent).isFile()) step.keep(parent + " is no longer a directory");
        }
    }
}

} // namespace

UndoPlan UndoPlan::make(History& history, const std::vector<Checkpoint>& range, const Entry& present, bool isResumed) {
    UndoPlan plan{History::rootOf(range.front()), History::rootOf(range.back()), present};
    for (const auto& checkpoint : range) plan.roots.push_back(History::rootOf(checkpoint));
    collectSteps(plan, history, range);
    if (history.trees.child(present, outerRepositoryName).inode !=
        history.trees.child(plan.after, outerRepositoryName).inode)
        std::erase_if(plan.steps,
                      [](const auto& item) { return isSelected(item.first, {std::string(outerRepositoryName)}); });
    noteUncovered(plan, history, range);
    for (auto& [path, step] : plan.steps) {
        step.present = history.trees.find(present, path);
        const bool isUntouched = step.present.isSameAs(step.left) || (isResumed && isHalfDone(step));
        if (!step.isNeeded()) continue;
        if (step.present.is(Entry::Kind::Unknown) ||
            (step.target.exists() && path.ends_with(".lock") && isGitData(path))) {
            step.keep("");
        } else if (!isUntouched && !history.request.isForced) {
            step.keep("it has changed since");
        } else if (step.target.lacksContent() || (step.present.lacksContent() && !step.target.exists())) {
            const auto omission = (step.target.lacksContent() ? step.target : step.present).omission;
            plan.problems.push_back({path, "no checkpoint has it, since " + reasonFor(omission)});
            step.keep("");
        }
    }
    history.trees.compare(plan.after, present, [&](const std::string& path, const Entry& old, const Entry& now) {
        if ((old.isFile() || now.isFile()) && !plan.steps.contains(path) && !isGitData(path) &&
            isSelected(path, history.request.range.paths) && plan.changedLater.size() < maxUndoNotes)
            plan.changedLater.push_back({path, "you changed it after the run"});
    });
    planGitUndo(plan, history);
    keepBlocked(plan, history.trees);
    return plan;
}

UndoOutcome UndoPlan::outcome() const {
    UndoOutcome outcome{.problems = problems, .hasFailedSteps = hasFailedSteps};
    for (const auto& [path, step] : steps) {
        const bool isOfGit = isGitData(path);
        const bool isFile = step.present.isFile() || step.target.isFile() || step.left.isFile();
        const bool isWorthNaming = isOfGit ? isWorthNamingInGit(path) || step.keptBecause == stagedByUser : isFile;
        if (!step.keptBecause.empty() && isWorthNaming && outcome.kept.size() < maxUndoNotes) {
            outcome.kept.push_back({path, step.keptBecause});
            if (step.keptBecause != changedByUser) ++outcome.conflicts;
        }
        if (!step.isNeeded()) continue;
        if (isOfGit) {
            outcome.restoresGit = true;
        } else {
            ++(step.target.isFile() ? outcome.restored : step.present.isFile() ? outcome.removed : outcome.directories);
        }
    }
    std::ranges::stable_partition(outcome.kept, [](const PathNote& note) { return note.reason != changedByUser; });
    return outcome;
}

} // namespace airlock::snapshot
