#include "engine/review/checkpoints.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/settings.h"
#include "engine/host/environment.h"
#include "engine/state/sandbox_lock.h"

namespace airlock {
namespace {

constexpr size_t maxCheckpointNameBytes = 100;

} // namespace

Checkpoints::Checkpoints(SandboxLayout sandbox, const ReviewHost& host, std::stop_token stop)
    : layout(std::move(sandbox)), store(layout.data(host.environment.home()).checkpoints()), host(host),
      stop(std::move(stop)) {}

SnapshotRequest Checkpoints::request(SnapshotRequest::Action action) const {
    const auto home = host.environment.home();
    if (action != SnapshotRequest::Action::Take && store.read().checkpoints.empty()) {
        throw Error("there are no checkpoints of " + layout.project.string() +
                    (loadSettings(home).checkpoints.coverRunsIn(layout.project)
                         ? " yet. Each run takes them, and so does `airlock checkpoint`."
                         : ", since [checkpoints] in your settings turns them off."));
    }
    auto filled = requestFor(layout, host);
    filled.action = action;
    filled.isRunning = isRunning(home, layout);
    return filled;
}

std::pair<Checkpoint, std::vector<PathNote>> Checkpoints::take(const std::string& name) const {
    if (name.size() > maxCheckpointNameBytes || printable(name) != name ||
        (!name.empty() && name.find_first_not_of("0123456789") == name.npos))
        throw Error("a checkpoint's name is one line of up to 100 bytes, and is not a number.");
    auto wanted = request(SnapshotRequest::Action::Take);
    wanted.name = name;
    auto reply = runSnapshotHelper(std::move(wanted), host, stop);
    return {std::move(reply.taken), std::move(reply.changes.leftOut)};
}

SnapshotReply Checkpoints::compare(SnapshotRequest::Action action, const ChangeRange& range) const {
    auto wanted = request(action);
    wanted.range = range;
    if (!layout.task.empty() && range.from.empty())
        wanted.range.from = std::to_string(store.read().checkpoints.at(0).id);
    return runSnapshotHelper(std::move(wanted), host, stop);
}

UndoOutcome Checkpoints::undo(const UndoOptions& options, bool isDryRun) const {
    auto wanted = request(SnapshotRequest::Action::Undo);
    wanted.range = options.range;
    wanted.isForced = options.isForced;
    wanted.isRedo = options.isRedo;
    wanted.isDryRun = isDryRun;
    return runSnapshotHelper(std::move(wanted), host, stop).undo;
}

} // namespace airlock
