// Tells from a program's terminal output whether it is working, waiting for the user or done.
//
// A program that reports its state by OSC 7501 is taken at its word. For others it goes by a progress bar (OSC 9;4),
// a spinner in the title, and bells and notifications.
#pragma once

#include "engine/events/events.h"

#include <chrono>
#include <string_view>

namespace airlock {

class ActivityTracker {
public:
    /// Takes those of a TerminalFilter. Both say whether the activity has changed.
    bool noteOutput(const std::vector<std::string>& reports);
    bool noteInput(std::string_view bytes);

    Activity activity() const { return current; }

private:
    void note(std::string_view report);

    Activity current = Activity::Unknown;
    bool reportsState = false;
    bool isSpinning = false;
    std::chrono::steady_clock::time_point lastInput;
};

} // namespace airlock
