#include "app/monitor/view.h"

#include <ftxui/screen/string.hpp>

#include <algorithm>

namespace airlock {
namespace {

using namespace ftxui;
using List = MonitorState::List;

/// The border, the sub-tabs with their rule, the heading, and the counts.
constexpr int frameRows = 6;
constexpr int resultColumns = 8;
constexpr int labelColumns = 20;

/// A cell of exactly `width` columns, including a trailing space.
Element cell(const std::string& content, int width) {
    const auto glyphs = Utf8ToGlyphs(content);
    const bool fits = std::ssize(glyphs) < width;
    std::string shown;
    for (int at = 0; at < (fits ? std::ssize(glyphs) : width - 2); ++at) shown += glyphs[at];
    return text(fits ? shown : shown + "…") | size(WIDTH, EQUAL, width);
}

Color colourOf(const Traffic& traffic) {
    return traffic.phase == TrafficPhase::Held ? Color::Yellow : traffic.allowed ? Color::Green : Color::Red;
}

Element resultCell(const Traffic& traffic) {
    return cell(std::string(resultOf(traffic)), resultColumns) | color(colourOf(traffic));
}

/// Draws a row of the current list or, without an `id`, its heading.
Element drawRow(const MonitorState& state, std::optional<uint64_t> id, int width) {
    const auto& dashboard = state.dashboard;
    if (state.list == List::Requests) {
        const int target = (width - 12 - resultColumns) * 2 / 5 + 3;
        const int endpoint = width - 12 - resultColumns - target;
        if (!id)
            return hbox({cell("Received at", 12), cell("Endpoint", endpoint), cell("Target", target), text("Result")});
        const auto& request = *dashboard.requests.rows().at(*id);
        return hbox({cell(clockTime(request.began), 12), cell(endpointOf(request), endpoint),
                     cell(destinationOf(request), target), resultCell(request)});
    }
    if (state.list == List::Connections) {
        const bool isWide = width >= 66;
        const int began = isWide ? 13 : 10;
        const int ended = isWide ? 16 : 10;
        const int target = width - 2 - began - ended - resultColumns;
        if (!id)
            return hbox({text("  "), cell("Target", target), cell(isWide ? "Connected at" : "From", began),
                         cell(isWide ? "Disconnected at" : "Until", ended), text("Result")});
        const auto& connection = *dashboard.connections.rows().at(*id);
        const bool isOver = connection.phase == TrafficPhase::Ended;
        return hbox({text("⦿ ") | color(isOver && connection.allowed ? Color::GrayDark : colourOf(connection)),
                     cell(destinationOf(connection), target), cell(clockTime(connection.began), began),
                     cell(isOver ? clockTime(connection.began + connection.duration) : "", ended),
                     resultCell(connection)});
    }
    const int wants = width - 10 - 6 - resultColumns;
    if (!id) return hbox({cell("Process", 10), cell("Wants", wants), cell("Tries", 6), text("State")});
    const auto& entry = dashboard.inbox.at(*id);
    return hbox({cell(askerOf(entry), 10), cell(requestLineOf(entry), wants), cell(std::to_string(entry.count), 6),
                 cell(countdownOf(entry), resultColumns) |
                     color(entry.state == ApprovalEvent::State::Waiting ? Color::Yellow : Color::Red)});
}

Element drawList(MonitorState& state, Hotspots& hotspots, int width) {
    const auto ids = state.ids();
    const size_t selected = state.position(ids);
    const size_t top = selected - selected % state.pageRows;
    Elements lines{drawRow(state, std::nullopt, width) | color(Color::GrayDark)};
    for (size_t at = top; at < std::min(ids.size(), top + state.pageRows); ++at) {
        auto row = drawRow(state, ids[at], width);
        lines.push_back((at == selected ? row | inverted : row) |
                        hotspots.on([&state, id = ids[at]] { state.select(id); }));
    }
    if (ids.empty())
        lines.push_back(text(state.list == List::Approvals ? "Nothing is blocked."
                                                           : "Nothing yet. Traffic appears here as it happens.") |
                        dim);
    return vbox(std::move(lines));
}

Element drawDetails(const MonitorState& state, int width) {
    const size_t room = std::max(width - labelColumns, 1);
    Elements lines;
    for (size_t at = state.detailsTop; at < state.details->size() && lines.size() <= state.pageRows; ++at) {
        const auto& [label, value] = (*state.details)[at];
        if (!value) {
            lines.push_back(text(label) | bold);
            continue;
        }
        const auto glyphs = Utf8ToGlyphs(*value);
        for (size_t first = 0; (first == 0 || first < glyphs.size()) && lines.size() <= state.pageRows; first += room) {
            std::string part;
            for (size_t glyph = first; glyph < std::min(glyphs.size(), first + room); ++glyph) part += glyphs[glyph];
            lines.push_back(hbox({cell(first == 0 ? label : "", labelColumns) | dim, text(part)}));
        }
    }
    return vbox(std::move(lines));
}

Element drawSubTabs(MonitorState& state, Hotspots& hotspots) {
    const auto tab = [&](List which, const std::string& title) {
        auto label = text(title);
        return hbox({state.list == which && !state.details ? label | bold | underlined : label, text("  ")}) |
               hotspots.on([&state, which] { state.show(which); });
    };
    const size_t open = state.dashboard.inbox.size();
    Elements tabs{tab(List::Requests, "Requests"), tab(List::Connections, "Connections"),
                  tab(List::Approvals, "Approvals" + (open == 0 ? "" : " (" + std::to_string(open) + ")")) |
                      color(state.dashboard.waiting() > 0 ? Color::Yellow : Color(Color::Default))};
    if (state.details)
        tabs.push_back(
            hbox({text("Details") | bold | underlined, text(" ×") | hotspots.on([&state] { state.closeTopmost(); })}));
    return hbox(std::move(tabs));
}

} // namespace

Element drawNetwork(MonitorState& state, Hotspots& hotspots, int rows, int columns) {
    state.pageRows = std::max(rows - frameRows, 1);
    const int width = columns - 2;
    const auto& status = state.dashboard.status;
    const auto tint = status.mode == PolicyMode::AllowAlways  ? Color::Green
                      : status.mode == PolicyMode::DenyAlways ? Color::Red
                                                              : Color::BlueLight;
    auto policy = hbox({text(" policy: "), text(std::string(titleOf(status.mode)) + " ▾ ") | color(tint)}) |
                  hotspots.on([&state] { state.perform(KeyAction::OpenPolicy); });
    auto counts = hbox({text(std::to_string(status.allowed) + " allowed") | color(Color::Green), text(" · "),
                        text(std::to_string(status.denied) + " denied") | color(Color::Red),
                        text(" · " + std::to_string(state.dashboard.waiting()) + " waiting")});
    auto subTabs = drawSubTabs(state, hotspots);
    auto content = state.details ? drawDetails(state, width) : drawList(state, hotspots, width);
    auto panel = window(
        text(" Network "),
        vbox({subTabs, separator(), content | size(HEIGHT, EQUAL, static_cast<int>(state.pageRows) + 1), counts}));
    return dbox({panel, vbox({hbox({filler(), policy, text("─╮")}), filler()})});
}

} // namespace airlock
