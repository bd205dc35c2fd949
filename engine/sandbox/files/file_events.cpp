#include "engine/sandbox/files/file_events.h"

#include "engine/base/log.h"
#include "engine/events/events.h"
#include "schema/bytes.h"

#include <utility>

namespace airlock {
namespace {

/// After a burst of this many small batches the next ones wait, so that a busy log file cannot take the guest's CPU.
constexpr int batchesInBurst = 20;
constexpr kj::Duration batchPause = 10 * kj::MILLISECONDS;

kj::Promise<void> sendChanges(rpc::Supervisor::Client& supervisor, const Share& share, const ShareChanges& changes) {
    auto call = supervisor.applyChangesRequest();
    call.setTag(share.tag.c_str());
    call.setIsBehind(changes.isBehind);
    call.setIsUnwatched(changes.unwatched.has_value());
    auto list = call.initEvents(changes.events.size());
    for (unsigned index = 0; index < list.size(); ++index) {
        const auto& event = changes.events[index];
        list[index].setDirectory(event.directory);
        list[index].setMask(event.mask);
        list[index].setCookie(event.cookie);
        list[index].setName(toData(event.name));
    }
    return call.send().ignoreResult();
}

} // namespace

kj::Promise<void> forwardFileEvents(Machine& machine, const std::vector<Share>& shares,
                                    rpc::Supervisor::Client supervisor, kj::Timer& timer, EventSink& events) {
    bool hasWarned = false;
    for (auto restored = timer.now();;) {
        const auto batch = co_await machine.nextChanges();
        for (const auto& changes : batch) {
            const auto& share = shares.at(changes.share);
            co_await sendChanges(supervisor, share, changes);
            if (!changes.unwatched) continue;
            const auto text = "Some of your changes in " + share.source.string() +
                              " no longer reach file watchers in the sandbox. Its programs still see them. " +
                              *changes.unwatched;
            writeLog(LogLevel::Warn, text);
            if (!changes.unwatched->empty() && !std::exchange(hasWarned, true))
                events.publish(NoticeEvent{NoticeEvent::Level::Warning, text});
        }
        if (batch.empty() || batch.front().isBehind) continue;
        restored = kj::max(restored, timer.now()) + batchPause;
        if (restored > timer.now() + batchesInBurst * batchPause) co_await timer.afterDelay(batchPause);
    }
}

} // namespace airlock
