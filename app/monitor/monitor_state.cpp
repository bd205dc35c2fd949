#include "app/monitor/monitor_state.h"

#include <algorithm>
#include <utility>

namespace airlock {
namespace {

using enum KeyAction;

/// The new position of a selection among `count` items.
size_t moved(size_t position, size_t count, size_t page, KeyAction action) {
    const size_t last = std::max<size_t>(count, 1) - 1;
    switch (action) {
    case SelectUp: return position - std::min<size_t>(position, 1);
    case SelectPageUp: return position - std::min(position, page);
    case SelectDown: return std::min(position + 1, last);
    case SelectPageDown: return std::min(position + page, last);
    case SelectNewest: return 0;
    default: return last;
    }
}

} // namespace

MonitorState::MonitorState(MonitorSettings own, SandboxInfo info, MonitorActions& actions)
    : settings(std::move(own)), info(std::move(info)), dashboard(settings), actions(actions) {}

std::vector<uint64_t> MonitorState::ids() const {
    std::vector<uint64_t> found;
    const auto add = [&](const auto& rows) {
        found.reserve(rows.size());
        for (const auto& [id, row] : rows) found.push_back(id);
    };
    list == List::Requests      ? add(dashboard.requests.rows())
    : list == List::Connections ? add(dashboard.connections.rows())
                                : add(dashboard.inbox);
    return found;
}

size_t MonitorState::position(const std::vector<uint64_t>& rows) const {
    if (!selected || rows.empty()) return 0;
    // If its row has gone, the next one down; else the last.
    const auto found = list == List::Approvals ? std::ranges::lower_bound(rows, *selected)
                                               : std::ranges::lower_bound(rows, *selected, std::greater());
    return std::min<size_t>(found - rows.begin(), rows.size() - 1);
}

std::optional<uint64_t> MonitorState::selectedId() const {
    const auto rows = ids();
    return rows.empty() ? std::nullopt : std::optional(rows[position(rows)]);
}

void MonitorState::show(Tab next) {
    while (closeTopmost()) {
    }
    isSelecting = false;
    if (next == Tab::Monitor && !requests.empty()) openRequest = requests.front();
    if (std::exchange(tab, next) == Tab::Monitor || next == Tab::Sandbox) return;
    const auto waiting = std::ranges::find(dashboard.inbox, ApprovalEvent::State::Waiting,
                                           [](auto& entry) { return entry.second.state; });
    if (waiting == dashboard.inbox.end()) return;
    list = List::Approvals;
    selected = waiting->first;
}

void MonitorState::show(List next) {
    while (closeTopmost()) {
    }
    if (std::exchange(list, next) != next) selected.reset();
}

void MonitorState::select(uint64_t id) {
    if (selectedId() == id) openDetails();
    selected = id;
}

void MonitorState::holdCountdown(std::optional<uint64_t> approval) {
    if (paused == approval) return;
    if (paused) actions.pause(*paused, false);
    if ((paused = approval)) actions.pause(*paused, true);
}

bool MonitorState::closeTopmost() {
    if (std::exchange(openRequest, std::nullopt)) return true;
    if (!menu && !details) return false;
    menu ? menu.reset() : details.reset();
    if (!details) holdCountdown(std::nullopt);
    return true;
}

void MonitorState::openDetails() {
    selected = selectedId();
    if (!selected) return;
    detailsTop = 0;
    details = list == List::Requests      ? detailsOf(*dashboard.requests.rows().at(*selected))
              : list == List::Connections ? detailsOf(*dashboard.connections.rows().at(*selected))
                                          : detailsOf(dashboard.inbox.at(*selected));
    if (list == List::Approvals) holdCountdown(selected);
}

void MonitorState::openPolicy() {
    menu = {"Network policy", {}, static_cast<size_t>(strictnessOf(dashboard.status.mode))};
    for (const auto mode : policyModes) {
        menu->items.push_back(std::string(titleOf(mode)) +
                              (strictnessOf(mode) < strictnessOf(info.loosestMode) ? " (locked)" : ""));
    }
    menu->choose = [this](size_t item, size_t) { actions.setMode(policyModes[item]); };
}

void MonitorState::openAnswer(bool allow) {
    const auto id = selectedId();
    if (!id || (details && id != selected)) return;
    if (list == List::Requests && !rulesApplyTo(*dashboard.requests.rows().at(*id))) return;
    if (list == List::Connections && !rulesApplyTo(*dashboard.connections.rows().at(*id))) return;
    const auto destination = [](const auto& event) { return std::pair(event.host, event.port); };
    const auto [host, port] = list == List::Requests      ? destination(*dashboard.requests.rows().at(*id))
                              : list == List::Connections ? destination(*dashboard.connections.rows().at(*id))
                                                          : destination(dashboard.inbox.at(*id));
    if (list == List::Approvals) holdCountdown(id);
    menu = {.title = allow ? "Allow" : "Deny", .scopes = scopesFor(host, port)};
    for (const auto& choice : choicesFor(allow)) menu->items.push_back(choice.label);
    menu->choose = [this, allow, host, port](size_t item, size_t scope) {
        actions.decide(host, port, {allow, choicesFor(allow)[item].span, static_cast<Answer::Scope>(scope)});
    };
}

void MonitorState::chooseItem(size_t item) {
    if (!menu || item >= menu->items.size()) return; // a click on a stale frame
    menu->choose(item, menu->scope);
    while (closeTopmost()) {
    }
}

void MonitorState::takeRequests(std::vector<ConsentRequest> next) {
    requests = std::move(next);
    if (openRequest && !std::ranges::contains(requests, openRequest->id, &ConsentRequest::id)) openRequest.reset();
}

void MonitorState::move(KeyAction action) {
    if (menu) {
        menu->selected = moved(menu->selected, menu->items.size(), pageRows, action);
    } else if (details) {
        detailsTop = moved(detailsTop, details->size(), pageRows, action);
    } else if (const auto rows = ids(); !rows.empty()) {
        const size_t next = moved(position(rows), rows.size(), pageRows, action);
        selected = next == 0 ? std::nullopt : std::optional(rows[next]);
    }
}

void MonitorState::perform(KeyAction action) {
    if (openRequest && (action == Allow || action == Deny)) {
        if (action == Allow && !isRequestWhole) return;
        actions.answerRequest(openRequest->id, action == Allow);
        return show(Tab::Sandbox);
    }
    switch (action) {
    case SwitchSandbox: return show(Tab::Sandbox);
    case SwitchMonitor: return show(Tab::Monitor);
    case Back: return closeTopmost() ? void() : show(Tab::Sandbox);
    case Cancel: return void(closeTopmost());
    case Confirm: return menu ? chooseItem(menu->selected) : details ? void() : openDetails();
    case KillSandbox: return actions.endProcess();
    case SelectRequests: return show(List::Requests);
    case SelectConnections: return show(List::Connections);
    case SelectApprovals: return show(List::Approvals);
    case OpenPolicy: return openPolicy();
    case Allow:
    case Deny: return menu ? void() : openAnswer(action == Allow);
    case ToggleSubTab:
        if (!menu) return show(list == List::Requests ? List::Connections : List::Requests);
        if (!menu->scopes.empty()) menu->scope = (menu->scope + 1) % menu->scopes.size();
        return;
    default: return move(action);
    }
}

} // namespace airlock
