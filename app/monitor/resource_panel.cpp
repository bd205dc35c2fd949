#include "app/monitor/view.h"
#include "engine/base/text.h"

#include <algorithm>
#include <cmath>
#include <cstdio>

namespace airlock {
namespace {

using namespace ftxui;

constexpr size_t sparklineColumns = 26;
/// The panel's rows, not counting one for each core.
constexpr int fixedRows = 9;

Color rampOf(float share) {
    return share < 0.5F   ? Color(Color::Green)
           : share < 0.7F ? Color(Color::Yellow)
           : share < 0.9F ? Color(Color::DarkOrange)
                          : Color(Color::Red);
}

Element sparkline(const Dashboard& dashboard, float (*shareOf)(const StatsEvent&)) {
    constexpr const char* bars[] = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    const auto& history = dashboard.history;
    std::string line;
    for (size_t at = history.size() - std::min(history.size(), sparklineColumns); at < history.size(); ++at)
        line += bars[std::lround(shareOf(history[at]) * 7)];
    return text(line) | color(Color::BlueLight) | align_right;
}

Element labelled(const char* label, const std::string& value) {
    return hbox({text(label) | dim, filler(), text(value)});
}

} // namespace

Element drawResources(const Dashboard& dashboard, int rows) {
    const StatsEvent now = dashboard.history.empty() ? StatsEvent() : dashboard.history.back();
    Elements cpu;
    for (int core = 0; core < std::ssize(now.cores) && core < rows - fixedRows; ++core) {
        const float share = now.cores[core];
        cpu.push_back(hbox({text(std::to_string(core)) | dim | size(WIDTH, EQUAL, 3),
                            hbox({gauge(share) | flex, text(std::to_string(std::lround(share * 100)) + "%") |
                                                           align_right | size(WIDTH, EQUAL, 5)}) |
                                color(rampOf(share)) | flex}));
    }
    char load[64];
    std::snprintf(load, sizeof load, "%.2f %.2f %.2f", now.load[0], now.load[1], now.load[2]);
    cpu.insert(cpu.end(), {labelled("load", load), sparkline(dashboard, cpuShare)});
    return vbox({window(text(" CPU "), vbox(std::move(cpu))),
                 window(text(" Memory "),
                        vbox({labelled("total", formatSize(now.memoryTotal)),
                              labelled("used", formatSize(now.memoryUsed)), sparkline(dashboard, memoryShare)}))});
}

} // namespace airlock
