#include "app/monitor/view.h"

#include "app/monitor/guest_screen.h"
#include "engine/base/text.h"

#include <ranges>

namespace airlock {
namespace {

using namespace ftxui;
using Tab = MonitorState::Tab;

constexpr int resourceColumns = 28;
constexpr int narrowestNetwork = 52;

Element drawTabs(MonitorState& state, Hotspots& hotspots) {
    const auto tab = [&](Tab which, KeyAction action, const char* title) {
        auto label = text(" " + state.settings.labelFor(action) + " " + title + " ");
        return (state.tab == which ? label | bold | inverted : label) |
               hotspots.on([&state, which] { state.show(which); });
    };
    const auto note = (state.info.learning ? "learning · " : "") + printable(state.info.image) +
                      (state.info.accelerated ? " " : " · emulated ");
    return hbox({tab(Tab::Sandbox, KeyAction::SwitchSandbox, "Sandbox"),
                 tab(Tab::Monitor, KeyAction::SwitchMonitor, "Monitor"), filler(), text(note) | dim | xflex_shrink});
}

std::string keyHints(const MonitorState& state) {
    using enum KeyAction;
    using Hints = std::vector<std::pair<KeyAction, const char*>>;
    const auto hints = state.openRequest ? Hints{{Allow, "allow"}, {Deny, "deny"}, {Cancel, "close"}}
                       : state.menu      ? Hints{{Confirm, "choose"}, {Cancel, "close"}}
                       : state.details   ? Hints{{Allow, "allow"}, {Deny, "deny"}, {Cancel, "close"}}
                                         : Hints{{Confirm, "details"},   {Allow, "allow"}, {Deny, "deny"},
                                                 {OpenPolicy, "policy"}, {Back, "back"},   {KillSandbox, "exit"}};
    std::string line;
    for (const auto& [action, what] : hints) {
        if (const auto key = state.settings.labelFor(action); !key.empty()) line += " " + key + " " + what + " ";
    }
    return line;
}

Element drawFooter(const MonitorState& state, const GuestScreen& guest) {
    if (!state.message.empty()) return text(" " + printable(state.message)) | color(Color::Red);
    if (!state.requests.empty() && !state.openRequest) {
        return text(" " + state.settings.labelFor(KeyAction::SwitchMonitor) +
                    " to answer: " + state.requests.front().question) |
               color(Color::Black) | bgcolor(Color::Yellow);
    }
    if (state.tab == Tab::Monitor) return text(keyHints(state)) | dim;
    if (state.isSelecting) return text(" Selection mode: drag to select and copy. Esc or Ctrl+C ends it ") | inverted;
    for (const auto& [id, entry] : state.dashboard.inbox) {
        if (entry.state != ApprovalEvent::State::Waiting) continue;
        const auto prompt =
            " " + state.settings.labelFor(KeyAction::SwitchMonitor) + " to answer (" + countdownOf(entry) + "): ";
        return text(prompt + askerOf(entry) + " wants " + requestLineOf(entry)) | color(Color::Black) |
               bgcolor(Color::Yellow);
    }
    if (guest.linesScrolled() > 0)
        return text(" Scrolled back " + counted(guest.linesScrolled(), "line") + ". Any key returns ") | inverted;
    const auto& status = state.dashboard.status;
    return text(" " + std::string(titleOf(status.mode)) + " · " + std::to_string(status.allowed) + " allowed · " +
                std::to_string(status.denied) + " denied") |
           dim;
}

Element drawRequest(MonitorState& state, int rows, int columns) {
    Elements lines;
    const auto whole = state.openRequest->question + "\n \n" + state.openRequest->detail;
    for (const auto part : std::views::split(whole, '\n')) {
        const std::string_view line(part);
        for (size_t start = 0; start < line.size(); start += columns)
            lines.push_back(text(std::string(line.substr(start, columns))));
    }
    state.isRequestWhole = std::cmp_less_equal(lines.size(), rows);
    return state.isRequestWhole ? vbox(std::move(lines))
                                : paragraph("This window is too small to show all of the request. Enlarge it.");
}

Element drawMenu(MonitorState& state, Hotspots& hotspots) {
    const auto& menu = *state.menu;
    Elements lines;
    if (!menu.scopes.empty()) {
        lines = {text(" " + menu.scopes[menu.scope] + " ") | bold,
                 text(" " + state.settings.labelFor(KeyAction::ToggleSubTab) + " changes what it covers ") | dim |
                     hotspots.on([&state] { state.perform(KeyAction::ToggleSubTab); }),
                 separator()};
    }
    for (size_t item = 0; item < menu.items.size(); ++item) {
        auto line = text(" " + menu.items[item] + " ");
        lines.push_back((item == menu.selected ? line | inverted : line) |
                        hotspots.on([&state, item] { state.chooseItem(item); }));
    }
    if (menu.scopes.empty() && !state.info.lockedBy.empty())
        lines.push_back(text(" Locked by " + printable(state.info.lockedBy) + " ") | dim);
    return window(text(" " + menu.title + " "), vbox(std::move(lines))) | clear_under;
}

} // namespace

Decorator Hotspots::on(std::function<void()> action) {
    return reflect(spots.emplace_back(Box{0, -1, 0, -1}, std::move(action)).first);
}

bool Hotspots::click(int column, int row) {
    for (auto spot = spots.rbegin(); spot != spots.rend(); ++spot) {
        if (!spot->first.Contain(column, row)) continue;
        const auto action = std::move(spot->second);
        spots.clear(); // the action may make this frame stale
        action();
        return true;
    }
    return false;
}

Element drawMonitor(MonitorState& state, const GuestScreen& guest, Hotspots& hotspots, int rows, int columns) {
    hotspots.clear();
    auto tabs = drawTabs(state, hotspots);
    auto body = guest.element();
    if (state.openRequest) {
        body = drawRequest(state, rows - chromeRows, columns);
    } else if (state.tab == Tab::Monitor) {
        const bool hasRoom = columns >= narrowestNetwork + resourceColumns;
        const int width = columns - (hasRoom ? resourceColumns : 0);
        body = drawNetwork(state, hotspots, rows - chromeRows, width);
        if (state.menu) {
            body = body | hotspots.on([&state] { state.closeTopmost(); });
            body = dbox(
                {body, vbox({text(""), text(""), hbox({filler(), drawMenu(state, hotspots), text(" ")}), filler()})});
        }
        body = body | size(WIDTH, EQUAL, width);
        if (hasRoom)
            body =
                hbox({body, drawResources(state.dashboard, rows - chromeRows) | size(WIDTH, EQUAL, resourceColumns)});
    }
    return vbox({tabs, body | size(HEIGHT, EQUAL, rows - chromeRows), drawFooter(state, guest)});
}

} // namespace airlock
