#include "engine/sandbox/run/health.h"

#include "engine/base/log.h"
#include "engine/base/text.h"
#include "engine/control/event_wire.h"

#include <utility>

namespace airlock {
namespace {

/// ext4 reserves up to 16 MB, or a fiftieth of a small disk.
constexpr uint64_t scarceBytes = 20 << 20;
constexpr uint64_t scarceShare = 25;
constexpr int worryingSeconds = 10;

} // namespace

void Health::warn(const std::string& text) {
    writeLog(LogLevel::Warn, text);
    events.publish(NoticeEvent{NoticeEvent::Level::Warning, text});
}

void Health::warnOnChange(bool& was, bool is, const std::string& text) {
    if (!std::exchange(was, is) && is) warn(text);
}

std::string Health::hostDiskError() const {
    std::error_code unknown; // which leaves the largest number
    if (space(disk, unknown).available >= scarceBytes) return "";
    return "The host's disk that holds " + disk.parent_path().string() +
           " is full, so the sandbox's writes fail. Make room there, then start it again.";
}

kj::Promise<StatsEvent> Health::examine(rpc::Supervisor::Client supervisor) {
    const auto hostError = hostDiskError();
    warnOnChange(isHostDiskFull, !hostError.empty(), hostError);
    const auto worry = timer.afterDelay(worryingSeconds * kj::SECONDS)
                           .then([this] {
                               warn("The VM has not answered for " + counted(worryingSeconds, "second") +
                                    ". It may be suspended, or short of memory.");
                           })
                           .eagerlyEvaluate(nullptr);
    const auto reply = co_await supervisor.statsRequest().send();
    const auto stats = readStats(reply);
    if (std::exchange(memoryKills, reply.getMemoryKills()) < reply.getMemoryKills()) {
        warn(
            "The sandbox ran out of memory, and a process was killed. Raise vm.memory, or the limit of its container.");
    }
    warnOnChange(isDiskFull, stats.diskTotal - stats.diskUsed < std::min(scarceBytes, stats.diskTotal / scarceShare),
                 "The sandbox's disk is full. Remove files in the sandbox, or raise disk.size.");
    co_return stats;
}

} // namespace airlock
