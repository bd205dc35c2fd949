// The monitor's screen, as FTXUI elements.
#pragma once

#include "app/monitor/monitor_state.h"

#include <ftxui/dom/elements.hpp>

#include <deque>

namespace airlock {

class GuestScreen;

/// The rows that the tabs and the footer take.
inline constexpr int chromeRows = 2;

/// What can be clicked in the last frame.
class Hotspots {
public:
    void clear() { spots.clear(); }
    ftxui::Decorator on(std::function<void()> action);
    /// Runs the action at this position. The last hotspot added is on top. False if there is none.
    bool click(int column, int row);

private:
    std::deque<std::pair<ftxui::Box, std::function<void()>>> spots;
};

ftxui::Element drawMonitor(MonitorState& state, const GuestScreen& guest, Hotspots& hotspots, int rows, int columns);

ftxui::Element drawNetwork(MonitorState& state, Hotspots& hotspots, int rows, int columns);
ftxui::Element drawResources(const Dashboard& dashboard, int rows);

} // namespace airlock
