// --timeout: when the time is up, the run is asked to end, wherever it is.
#pragma once

#include <atomic>
#include <chrono>
#include <optional>
#include <string_view>
#include <thread>

namespace airlock {

class Signals;

/// "90", "90s", "1.5m", "1h30m" or "500ms". Nothing unless it is more than zero, and at most a year.
std::optional<std::chrono::milliseconds> parseDuration(std::string_view text);

class Deadline {
public:
    /// With no time, it never passes.
    Deadline(std::optional<std::chrono::milliseconds> time, Signals& signals);

    void cancel() { watcher = {}; }
    bool hasPassed() const { return passed; }

private:
    std::atomic<bool> passed = false;
    std::jthread watcher;
};

} // namespace airlock
