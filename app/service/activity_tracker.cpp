#include "app/service/activity_tracker.h"

#include <algorithm>
#include <array>
#include <utility>

namespace airlock {
namespace {

/// A bell this soon after a key is a beep, such as a shell's when it cannot complete a name.
constexpr std::chrono::milliseconds beepTime{700};

/// Braille patterns, and half-filled circles.
bool startsWithSpinner(std::string_view title) {
    constexpr std::array<std::string_view, 8> starts{"\xe2\xa0", "\xe2\xa1", "\xe2\xa2", "\xe2\xa3",
                                                     "◐",        "◑",        "◒",        "◓"};
    return std::ranges::any_of(starts, [&](std::string_view start) { return title.starts_with(start); });
}

} // namespace

bool ActivityTracker::noteOutput(const std::vector<std::string>& reports) {
    const auto before = current;
    for (const auto& report : reports) note(report);
    return current != before;
}

void ActivityTracker::note(std::string_view report) {
    using enum Activity;
    const auto stopWorking = [this] { current = current == Working ? Done : current; };
    if (report.starts_with("7501;") && report.contains("state=")) {
        const auto state = report.substr(report.find("state=") + 6);
        reportsState = !state.starts_with("clear");
        current = state.starts_with("working")                              ? Working
                  : state.starts_with("blocked")                            ? Waiting
                  : state.starts_with("done") || state.starts_with("error") ? Done
                                                                            : Unknown;
    } else if (reportsState) {
        return;
    } else if (report.empty()) {
        if (std::chrono::steady_clock::now() - lastInput > beepTime) current = Waiting;
    } else if (report.starts_with("9;4;")) {
        const auto state = report.substr(4, 1);
        state == "1" || state == "3" ? void(current = Working) : state == "4" ? void(current = Waiting) : stopWorking();
    } else if (report.starts_with("0;") || report.starts_with("2;")) {
        const bool wasSpinning = std::exchange(isSpinning, startsWithSpinner(report.substr(2)));
        if (isSpinning) current = Working;
        if (wasSpinning && !isSpinning) stopWorking();
    }
}

bool ActivityTracker::noteInput(std::string_view bytes) {
    // Input that starts with ESC may be a response or a focus report from the terminal, not a key press.
    if (bytes.starts_with('\x1b')) return false;
    lastInput = std::chrono::steady_clock::now();
    if (reportsState || current == Activity::Working) return false;
    return std::exchange(current, Activity::Unknown) != Activity::Unknown;
}

} // namespace airlock
