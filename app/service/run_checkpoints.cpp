#include "app/service/run_checkpoints.h"

#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/system.h"
#include "engine/state/project_record.h"
#include "schema/bytes.h"

#include <kj/debug.h>

#include "engine/base/text.h"
#include "engine/review/change_text.h"
#include <fcntl.h>
#include <thread>
#include <unistd.h>

namespace airlock {
namespace {

/// The minimum time between checkpoints. The guest signals the end of a turn, and could otherwise keep the host busy.
constexpr kj::Duration turnPause = 3 * kj::SECONDS;
/// A checkpoint that takes less is not announced.
constexpr kj::Duration quietTime = 300 * kj::MILLISECONDS;
constexpr size_t maxNamedLeftOut = 5;

} // namespace

RunCheckpoints::RunCheckpoints(SandboxPlan& plan, const ReviewHost& host, kj::Timer& timer, EventSink& events,
                               Followers& followers)
    : host(host), timer(timer), events(events), followers(followers),
      workTree(os::openDirectoryAt(AT_FDCWD, plan.layout.workTree.c_str(), true)) {
    first = kj::evalNow([&] {
        ProjectRecord(plan.options.sources.home, plan.layout.project).create();
        request = requestFor(plan.layout, host);
        request.repository = plan.shares.front().share.rules.repository.value_or("");
        const CheckpointStore store(request.store);
        makeDirectories(store.path(), 0700);
        unlink(store.nextJournal().c_str());
        journal = openFile(store.nextJournal(), O_WRONLY | O_CREAT | O_EXCL | O_APPEND);
        plan.machine.journal = journal;
        for (auto& share : plan.machine.shares) {
            const auto overlaps = [&](const std::filesystem::path& path) {
                return !path.empty() && !share.source.empty() &&
                       (isWithin(share.source, path) || isWithin(path, share.source));
            };
            share.isJournaled = !share.readOnly && (overlaps(request.workTree) || overlaps(request.repository));
        }
        return take(Checkpoint::Kind::Start);
    });
}

kj::Promise<SnapshotReply> RunCheckpoints::take(Checkpoint::Kind kind) {
    auto wanted = request;
    wanted.kind = kind;
    wanted.isRunning = kind != Checkpoint::Kind::Start;
    wanted.workTree = os::pathOf(workTree);
    if (wanted.workTree.empty()) throw Error(request.workTree.string() + " has been removed");
    if (kind == Checkpoint::Kind::Stop)
        wanted.guardsEnded = std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
    auto pair = kj::newPromiseAndCrossThreadFulfiller<SnapshotReply>();
    auto work = [wanted = std::move(wanted), host = host,
                 fulfiller = pair.fulfiller.get()](const std::stop_token& stop) {
        try {
            fulfiller->fulfill(runSnapshotHelper(wanted, host, stop));
        } catch (...) {
            fulfiller->reject(kj::getCaughtExceptionAsKj());
        }
    };
    return pair.promise.attach(kj::heap<std::jthread>(std::move(work))).attach(kj::mv(pair.fulfiller));
}

void RunCheckpoints::warn(const std::string& text) {
    writeLog(LogLevel::Warn, text);
    events.publish(NoticeEvent{NoticeEvent::Level::Warning, text});
}

kj::Promise<void> RunCheckpoints::whenTaken(bool mayGoOnUnasked) {
    std::string cause;
    try {
        const auto announcement = timer.afterDelay(quietTime)
                                      .then([this] { events.publish(StepEvent{"Taking a checkpoint"}); })
                                      .eagerlyEvaluate(nullptr);
        const auto leftOut = (co_await kj::mv(first)).changes.leftOut;
        if (!leftOut.empty())
            warn(trimmed(listOf("The project is too large for its checkpoints, which leave these out:", leftOut,
                                maxNamedLeftOut)));
        hasStarted = true;
        turns = takeBetweenTurns().eagerlyEvaluate(nullptr);
        co_return;
    } catch (...) {
        cause = describeCurrentException();
    }
    if (!cause.ends_with('.')) cause += '.';
    warn("No checkpoint could be taken, so this run cannot be undone: " + cause);
    const auto reply = co_await followers.ask([](rpc::Prompt::Builder prompt) {
        prompt.initConfirm().setQuestion(toData(std::string("Run without a checkpoint?")));
    });
    if (!reply.isCancelled && reply.agreed.value_or(mayGoOnUnasked)) co_return;
    throw Error("nothing was run, since there is no checkpoint. Fix the cause above, or turn checkpoints off with "
                "`enabled = false` under [checkpoints] in ~/.airlock/settings.toml.");
}

void RunCheckpoints::noteActivity(Activity next) {
    if (std::exchange(activity, next) == next || next == Activity::Working || next == Activity::Unknown) return;
    isTurnOver = true;
    turnEnded.notify();
}

kj::Promise<void> RunCheckpoints::takeBetweenTurns() {
    for (bool hasWarned = false;; co_await timer.afterDelay(turnPause)) {
        while (!std::exchange(isTurnOver, false)) co_await turnEnded.wait();
        try {
            co_await take(Checkpoint::Kind::Turn);
        } catch (...) {
            if (!std::exchange(hasWarned, true))
                warn("No checkpoint could be taken after the agent's turn: " + describeCurrentException());
        }
    }
}

kj::Promise<std::optional<Changes>> RunCheckpoints::finish() {
    first = nullptr;
    turns = nullptr;
    if (!hasStarted || os::pathOf(workTree).empty()) co_return std::nullopt;
    try {
        const auto announcement = timer.afterDelay(quietTime)
                                      .then([this] { events.publish(StepEvent{"Taking a checkpoint"}); })
                                      .eagerlyEvaluate(nullptr);
        auto reply = co_await take(Checkpoint::Kind::Stop);
        if (reply.taken.id != 0) co_return std::move(reply.changes);
    } catch (...) {
        warn("No checkpoint could be taken at the stop: " + describeCurrentException() +
             ". The one from the start is kept, and `airlock undo` works once that is fixed.");
    }
    co_return std::nullopt;
}

} // namespace airlock
