// A token bucket.
#pragma once

#include <kj/timer.h>

#include <algorithm>

namespace airlock {

class RateLimit {
public:
    /// Allows `burst` calls at once, and then one per `interval`.
    RateLimit(const kj::Timer& timer, int burst, kj::Duration interval)
        : timer(timer), interval(interval), allowance(interval * burst), fullAt(timer.now()) {}

    bool take() {
        const auto next = std::max(fullAt, timer.now()) + interval;
        if (next - timer.now() > allowance) return false;
        fullAt = next;
        return true;
    }

private:
    const kj::Timer& timer;
    kj::Duration interval;
    kj::Duration allowance;
    kj::TimePoint fullAt;
};

} // namespace airlock
