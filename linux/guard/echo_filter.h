// Tells the events of the guest's own changes from the host's. The guest's kernel has raised the former already.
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
    /// Any one of these. IN_CLOSE_WRITE stands alone, and may come at any later time.
    uint32_t mask = 0;
};

class EchoFilter {
public:
    void expect(std::span<const ExpectedEvent> events);
    /// Whether an event of the last call has not come yet, and whether it still may.
    bool isExpecting() const { return !expected.empty(); }
    bool isWaiting() const;
    /// For when the last call is known to be over.
    void stopWaiting() { expected.clear(); }

    /// Give it every event, in order.
    bool isEcho(const std::string& path, uint32_t mask);
    void noteRename(const std::string& from, const std::string& to);

private:
    struct Writers {
        unsigned count = 0;
        /// Then the next close is passed on, whoever's it is.
        bool hasHostWritten = false;
    };

    std::vector<ExpectedEvent> expected;
    std::chrono::steady_clock::time_point deadline;
    /// The files that the guest has open for writing.
    std::map<std::string, Writers> writers;
};

} // namespace airlock::guard
