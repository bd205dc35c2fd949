#include "engine/snapshot/actions.h"

#include "engine/base/error.h"
#include "engine/snapshot/comparison.h"
#include "engine/snapshot/restorer.h"
#include "engine/snapshot/task_apply.h"
#include "engine/snapshot/task_copy.h"

#include <algorithm>
#include <random>

namespace airlock::snapshot {
namespace {

using CheckpointKind = Checkpoint::Kind;

SnapshotReply take(const SnapshotRequest& request) {
    History history(request, false);
    auto& timeline = history.timeline;
    if (request.kind == CheckpointKind::Stop && !timeline.isRunOpen()) { // an earlier attempt has recorded the stop
        const auto* stop = timeline.last(CheckpointKind::Stop);
        return stop == nullptr ? SnapshotReply()
                               : SnapshotReply{.taken = *stop, .changes = listChanges(history, history.resolve({}))};
    }
    if (request.kind != CheckpointKind::Stop) history.closeInterruptedRun();
    if (request.kind == CheckpointKind::Start) {
        std::error_code none;
        std::filesystem::remove(history.store.journal(), none);
        std::filesystem::rename(history.store.nextJournal(), history.store.journal(), none);
        timeline.workTree = request.workTree;
        timeline.repository = request.repository;
    }
    auto snapshot = history.capture(request.kind);
    snapshot.checkpoint.name = request.name;
    const bool isIdle = std::ranges::all_of(snapshot.authors.byPath,
                                            [](const auto& item) { return item.first.ends_with(".git/index"); });
    if (request.kind == CheckpointKind::Turn && isIdle) return {};
    SnapshotReply reply{.taken = history.record(snapshot)};
    if (request.kind == CheckpointKind::Stop) reply.changes = listChanges(history, history.resolve({}));
    if (request.kind == CheckpointKind::Manual || (request.kind == CheckpointKind::Start && snapshot.isPastLimits))
        reply.changes.leftOut = history.leftOutOf(snapshot.root);
    history.prune();
    return reply;
}

SnapshotReply compare(const SnapshotRequest& request) {
    History history(request, true);
    history.closeInterruptedRun();
    const auto range = history.resolve(request.range);
    if (request.action == SnapshotRequest::Action::Diff) return {.patch = writePatch(history, range)};
    return {.changes = listChanges(history, range)};
}

/// The checkpoints of the last undo, including earlier attempts that were killed. Empty if there was no undo.
std::vector<Checkpoint> lastUndoOf(const History& history) {
    const auto& all = history.timeline.checkpoints;
    const auto* end = history.timeline.last(CheckpointKind::AfterUndo);
    if (end == nullptr) return {};
    const auto* begin = end;
    while (begin != all.data() && begin[-1].kind == CheckpointKind::BeforeUndo) --begin;
    return begin == end ? std::vector<Checkpoint>() : history.between(begin->id, end->id);
}

class UndoAction {
public:
    explicit UndoAction(const SnapshotRequest& request) : request(request), history(request, request.isDryRun) {}

    UndoOutcome run() {
        history.closeInterruptedRun();
        auto& timeline = history.timeline;
        isResumed = !timeline.checkpoints.empty() && timeline.checkpoints.back().kind == CheckpointKind::BeforeUndo;
        const auto* start =
            request.range.from.empty() ? timeline.last(CheckpointKind::Start) : &timeline.find(request.range.from);
        const auto lastUndo = lastUndoOf(history);
        if (request.isRedo ? lastUndo.empty() : start == nullptr)
            throw Error(request.isRedo ? "there is no undo to revert."
                                       : "no run has a checkpoint here yet, so there is nothing to undo.");

        std::vector<Entry> covered;
        if (start != nullptr) covered.push_back(History::rootOf(*start));
        if (!lastUndo.empty()) covered.push_back(History::rootOf(lastUndo.front()));
        snapshot = history.capture(CheckpointKind::BeforeUndo, covered);
        history.objects.commit();
        isRedo = request.isRedo;
        auto plan = planFor(isRedo ? lastUndo : changesSince(*start));
        // Running the same undo a second time reverts the first.
        if (!isRedo && !isResumed && request.range.from.empty() && !request.isForced &&
            !plan.outcome().changesAnything() && !lastUndo.empty() && lastUndo.front().id > start->id &&
            lastUndo.back().paths == request.range.paths) {
            const auto first = target;
            auto redo = planFor(lastUndo);
            isRedo = redo.outcome().changesAnything();
            isRedo ? void(plan = std::move(redo)) : void(target = first);
        }
        if (!request.isDryRun && (plan.outcome().changesAnything() || isResumed)) carryOut(plan);
        auto outcome = plan.outcome();
        if (!isRedo) std::ranges::copy(plan.changedLater, std::back_inserter(outcome.kept));
        outcome.target = target;
        outcome.isRedo = isRedo;
        return outcome;
    }

private:
    /// The checkpoints from `start` to the run's stop. The range ends at the present if the run is still going, or if
    /// the user named the checkpoint.
    std::vector<Checkpoint> changesSince(const Checkpoint& start) {
        if (request.range.from.empty() && !history.timeline.isRunOpen()) return history.resolve({});
        auto range = history.between(start.id, INT64_MAX);
        range.emplace_back(snapshot.checkpoint).authors = snapshot.authors.store(history.objects);
        return range;
    }

    UndoPlan planFor(const std::vector<Checkpoint>& range) {
        target = range.front().id;
        if (isResumed && range.back().id == 0) return planResumed(range);
        return UndoPlan::make(history, range, snapshot.root, isResumed);
    }

    /// What the killed undo has done must not count as the user's changes.
    UndoPlan planResumed(std::vector<Checkpoint> range) {
        range.pop_back();
        return UndoPlan::make(history, range, snapshot.root, true);
    }

    void carryOut(UndoPlan& plan) {
        auto& timeline = history.timeline;
        if (isResumed) markOwnChanges(snapshot, plan);
        if (timeline.draftName.empty()) timeline.draftName = ".airlock-undo-" + std::to_string(std::random_device()());
        history.record(snapshot); // from here on, nothing that the undo replaces can be lost
        std::erase_if(plan.steps,
                      [](const auto& item) { return !item.second.isNeeded() && item.second.keptBecause.empty(); });
        restore(plan, history, snapshot.drafts);
        auto result = history.capture(CheckpointKind::AfterUndo);
        result.checkpoint.paths = request.range.paths;
        markOwnChanges(result, plan);
        timeline.draftName.clear();
        history.record(result);
        history.prune();
    }

    void markOwnChanges(Snapshot& taken, const UndoPlan& plan) {
        for (auto& [path, author] : taken.authors.byPath) {
            const auto step = plan.steps.find(path);
            const auto entry = history.trees.find(taken.root, path);
            if (step == plan.steps.end()) {
                const auto below = plan.steps.lower_bound(path + "/");
                if (below != plan.steps.end() && below->first.starts_with(path + "/")) author = Author::Undo;
            } else if (step->second.content || !entry.isFile() || entry.isSameAs(step->second.target)) {
                if (step->second.isNeeded() || step->second.keptBecause.empty()) author = Author::Undo;
            }
        }
    }

    const SnapshotRequest& request;
    History history;
    Snapshot snapshot;
    int64_t target = 0;
    bool isResumed = false;
    bool isRedo = false;
};

} // namespace

SnapshotReply perform(const SnapshotRequest& request) {
    using enum SnapshotRequest::Action;
    switch (request.action) {
    case Take: return take(request);
    case ListChanges:
    case Diff: return compare(request);
    case Undo: return {.undo = UndoAction(request).run()};
    case CopyProject: return {.changes = {.leftOut = copyProject(request)}};
    case Apply: return {.apply = applyTask(request)};
    }
    throw Error("unknown request");
}

} // namespace airlock::snapshot
