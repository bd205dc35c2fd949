// --timeout: when the time is up, the run is asked to end, whatever stage it has reached.
#pragma once

#include <atomic>
#include <chrono>
#include <optional>
#include <string_view>
#include <thread>

namespace airlock {

class Signals;

/// Parses "90", "90s", "1.5m", "1h30m" or "500ms". Returns nothing unless it is above zero and at most a year.
std::optional<std::chrono::milliseconds> parseDuration(std::string_view text);

class Deadline {
public:
    /// Without a `time`, the deadline never passes.
    Deadline(std::optional<std::chrono::milliseconds> time, Signals& signals);

    void cancel() { watcher = {}; }
    bool hasPassed() const { return passed; }

private:
    std::atomic<bool> passed = false;
    std::jthread watcher;
};

} // namespace airlock
