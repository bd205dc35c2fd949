#include "guest/clock.h"

#include "guest/filesystem.h"

#include <ctime>

namespace airlock::guest {
namespace {

constexpr std::chrono::milliseconds tolerance{500};
/// The host timestamps shared files, and make warns about timestamps in the future. So the guest runs ahead by this
/// margin, which is longer than the host's time takes to arrive.
constexpr std::chrono::milliseconds margin{5};
constexpr int readingsBeforeStepBack = 3;

} // namespace

void Clock::set(std::chrono::nanoseconds hostTime) {
    const timespec value{.tv_sec = hostTime.count() / std::nano::den, .tv_nsec = hostTime.count() % std::nano::den};
    check(clock_settime(CLOCK_REALTIME, &value), "set the clock");
    timesAhead = 0;
}

void Clock::follow(std::chrono::nanoseconds hostTime) {
    const auto now = std::chrono::system_clock::now().time_since_epoch();
    const auto lead = now - hostTime;
    if (lead < margin) return set(hostTime + margin + margin / 5);
    if (lead <= tolerance) {
        timesAhead = 0;
        return;
    }
    // A busy guest reads the host's time late, which looks just like being ahead.
    leastLead = timesAhead == 0 ? lead : std::min(leastLead, lead);
    if (++timesAhead == readingsBeforeStepBack) set(now - leastLead + margin);
}

} // namespace airlock::guest
