#include "linux/guard/echo_filter.h"

#include "linux/guard/share_path.h"

#include <algorithm>
#include <sys/inotify.h>
#include <utility>

namespace airlock::guard {
namespace {

/// How long to wait for a call's event, since a failed call causes none. If a call takes longer, the guest gets its
/// event twice.
constexpr std::chrono::milliseconds callPatience{200};
constexpr size_t maxWriters = 2000;

} // namespace

void EchoFilter::expect(std::span<const ExpectedEvent> events) {
    deadline = std::chrono::steady_clock::now() + callPatience;
    if (writers.size() >= maxWriters) writers.clear();
    for (const auto& event : events) {
        if (event.mask == IN_CLOSE_WRITE) {
            ++writers[event.path].count;
        } else {
            expected.push_back(event);
        }
    }
}

bool EchoFilter::isWaiting() const {
    return !expected.empty() && std::chrono::steady_clock::now() < deadline;
}

bool EchoFilter::isEcho(const std::string& path, uint32_t mask) {
    const auto open = writers.find(path);
    if ((mask & IN_CLOSE_WRITE) != 0) {
        if (open == writers.end() || std::exchange(open->second.hasHostWritten, false)) return false;
        if (--open->second.count == 0) writers.erase(open);
        return true;
    }
    const auto match = std::ranges::find_if(
        expected, [&](const ExpectedEvent& event) { return event.path == path && (event.mask & mask) != 0; });
    const bool isGuests = match != expected.end();
    if (isGuests) {
        expected.erase(match);
    } else {
        // The host may have changed the path first, which made the guest's call fail.
        std::erase_if(expected, [&](const ExpectedEvent& event) { return pathBelow(path, event.path).has_value(); });
        if (open != writers.end() && (mask & IN_MODIFY) != 0) open->second.hasHostWritten = true;
    }
    if (open != writers.end() && (mask & (IN_DELETE | IN_MOVED_TO)) != 0) writers.erase(open);
    return isGuests;
}

void EchoFilter::noteRename(const std::string& from, const std::string& to) {
    if (const auto open = writers.extract(from)) writers[to] = open.mapped();
}

} // namespace airlock::guard
