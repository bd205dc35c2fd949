// Separates inotify events that the guest caused (echoes) from those that the host caused. The guest's kernel has
// already raised its own event for an echo.
//
// The server makes one call at a time, and the guard sees each change beforehand. So an event is the guest's if it is
// the one that the last call was about to cause.
#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace airlock::guard {

struct ExpectedEvent {
    std::string path;
    /// The event has any one of these bits. IN_CLOSE_WRITE is never combined with others, and may arrive at any later
    /// time.
    uint32_t mask = 0;
};

class EchoFilter {
public:
    void expect(std::span<const ExpectedEvent> events);
    /// isExpecting(): an event of the last call has not arrived. isWaiting(): the same, and its deadline has not
    /// passed.
    bool isExpecting() const { return !expected.empty(); }
    bool isWaiting() const;
    /// Call this once the last system call is known to have finished.
    void stopWaiting() { expected.clear(); }

    /// Must be called for every event, in order.
    bool isEcho(const std::string& path, uint32_t mask);
    void noteRename(const std::string& from, const std::string& to);

private:
    struct Writers {
        unsigned count = 0;
        /// If set, the next close event is forwarded, whichever side caused it.
        bool hasHostWritten = false;
    };

    std::vector<ExpectedEvent> expected;
    std::chrono::steady_clock::time_point deadline;
    /// The files that the guest has open for writing.
    std::map<std::string, Writers> writers;
};

} // namespace airlock::guard
