// Tells from a program's terminal output whether it is working, waiting for the user or done.
//
// If a program reports its state with OSC 7501, that state is used. Otherwise it is inferred from a progress bar (OSC
// 9;4), a spinner in the title, bells and notifications.
#pragma once

#include "engine/events/events.h"

#include <chrono>
#include <string_view>

namespace airlock {

class ActivityTracker {
public:
    /// `reports` come from a TerminalFilter. Both functions return whether the activity has changed.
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
