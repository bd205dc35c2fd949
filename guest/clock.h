// Keeps the guest's wall clock in sync with the host's, for example after a laptop sleeps.
#pragma once

#include <chrono>

namespace airlock::guest {

class Clock {
public:
    void set(std::chrono::nanoseconds hostTime);

    /// Steps the clock if it is behind, or more than half a second ahead.
    void follow(std::chrono::nanoseconds hostTime);

private:
    int timesAhead = 0;
    std::chrono::nanoseconds leastLead{};
};

} // namespace airlock::guest
