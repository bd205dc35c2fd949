#include "app/desktop/models/traffic_page.h"

#include "app/dashboard/har.h"
#include "engine/base/pinned_file.h"
#include "engine/base/text.h"

#include <QClipboard>
#include <QGuiApplication>
#include <ranges>

namespace airlock {
namespace {

constexpr int pageRows = 10;
constexpr size_t recentRows = 12;
constexpr size_t shownValueBytes = 4000;
enum Role { Cells = Qt::UserRole, Tone };
using Texts = std::vector<std::string>;

std::string ifEnded(const Traffic& traffic, std::string text) {
    return traffic.phase == TrafficPhase::Ended ? std::move(text) : "";
}

/// It was allowed, and got a server's error or no response.
bool hasFailed(const RequestEvent& event) {
    return event.allowed && event.phase == TrafficPhase::Ended && (event.status >= 500 || event.status == 0);
}

/// The deciding rule, and whether a secret or a script was applied.
std::string appliedTo(const RequestEvent& event) {
    return deciderOf(event) + (event.secrets.empty() ? "" : " + secret") + (event.scripts.empty() ? "" : " + script");
}

// Each kind has the same nine columns, so that one delegate draws them all.
Texts cellsOf(const RequestEvent& event) {
    return {clockTime(event.began),
            destinationOf(event),
            endpointOf(event),
            event.status == 0 ? "" : std::to_string(event.status),
            ifEnded(event, formatSize(event.bytesSent + event.bytesReceived)),
            ifEnded(event, formatDuration(event.duration)),
            printable(event.process.name),
            appliedTo(event),
            hasFailed(event) ? "Failed" : std::string(resultOf(event))};
}

Texts cellsOf(const ConnectionEvent& event) {
    return {clockTime(event.began),
            destinationOf(event),
            event.phase == TrafficPhase::Ended ? clockTime(event.began + event.duration) : "open",
            event.protocol.empty()       ? ifEnded(event, "TCP")
            : event.protocol == "HTTP/2" ? "h2"
                                         : "h1",
            ifEnded(event, formatSize(event.bytesSent + event.bytesReceived)),
            ifEnded(event, formatDuration(event.duration)),
            printable(event.process.name),
            deciderOf(event),
            std::string(resultOf(event))};
}

Texts cellsOf(const HostSummary& host) {
    return {clockTime(host.last.began),
            destinationOf(host.last),
            std::to_string(host.allowed) + " allowed, " + std::to_string(host.denied) + " denied",
            std::to_string(host.allowed + host.denied),
            formatSize(host.bytesSent),
            formatSize(host.bytesReceived),
            printable(host.last.process.name),
            deciderOf(host.last),
            std::string(resultOf(host.last))};
}

Details detailsOf(const HostSummary& host) {
    return {{"Host", destinationOf(host.last)},           {"Allowed", std::to_string(host.allowed)},
            {"Denied", std::to_string(host.denied)},      {"Sent", formatSize(host.bytesSent)},
            {"Received", formatSize(host.bytesReceived)}, {"Last used", formatTime(host.last.began, "%F %T")},
            {"Decided by", deciderOf(host.last)}};
}

const Traffic& trafficOf(const Traffic& traffic) {
    return traffic; // NOLINT(bugprone-return-const-ref-from-parameter): its callers hold the event
}

const Traffic& trafficOf(const HostSummary& host) {
    return host.last;
}

template <typename Kind>
QString toneOf(const Kind& event) {
    const Traffic& traffic = trafficOf(event);
    if (traffic.phase == TrafficPhase::Held) return "warn";
    if constexpr (requires { event.status; }) {
        if (traffic.allowed && event.status >= 400) return hasFailed(event) ? "bad" : "warn";
        if (hasFailed(event)) return "bad";
    }
    return traffic.allowed ? "good" : "bad";
}

/// Searches only the fields that need no formatting, since there may be very many rows.
template <typename Kind>
bool matches(const Kind& event, const QString& word) {
    const auto holds = [&](std::string_view text) {
        return QString::fromUtf8(text).contains(word, Qt::CaseInsensitive);
    };
    if (holds(event.host) || holds(event.process.name) || word == QString::number(event.port)) return true;
    if constexpr (requires { event.method; }) {
        if (holds(event.method) || holds(event.target)) return true;
    }
    if constexpr (requires { event.status; }) {
        if (holds(event.call) || word == QString::number(event.status)) return true;
    }
    if constexpr (requires { event.rule; }) return holds(event.rule) || holds(resultOf(event));
    return false;
}

} // namespace

QList<Row> rowsOf(const Details& details) {
    QList<Row> rows;
    for (const auto& [label, value] : details) {
        rows.append({.key = shown(label),
                     .title = shown(label.substr(0, 100)),
                     .body = shown(value.value_or("").substr(0, label.empty() ? std::string::npos : shownValueBytes)),
                     .on = !value});
    }
    return rows;
}

std::vector<TrafficPage::Line> TrafficPage::matchingLines() const {
    const auto words = filter.split(' ', Qt::SkipEmptyParts);
    std::vector<Line> found;
    const auto add = [&](const auto& event) {
        if (std::ranges::all_of(words, [&](const QString& word) { return matches(*event, word); }))
            found.push_back({event->id, event});
    };
    const auto& dashboard = context.dashboard;
    if (current == Requests) std::ranges::for_each(dashboard.requests.rows() | std::views::values, add);
    if (current == Connections) std::ranges::for_each(dashboard.connections.rows() | std::views::values, add);
    if (current != Hosts) return found;
    for (const auto& host : dashboard.hosts | std::views::values) {
        if (std::ranges::all_of(words, [&](const QString& word) { return matches(host->last, word); }))
            found.push_back({host->id, host});
    }
    std::ranges::sort(found, {}, &Line::id);
    return found;
}

/// Notifies the view of each range of inserted or removed rows. If a full list has advanced by more than a page, the
/// existing delegates are refilled instead, which is cheaper.
void TrafficPage::adopt(std::vector<Line> next) {
    const auto precedes = [this](const Line& one, const Line& other) {
        return current == Hosts ? one.id < other.id : one.id > other.id;
    };
    const bool turnsOver = !next.empty() && next.size() == lines.size() &&
                           std::ranges::lower_bound(next, lines.front(), precedes) - next.begin() > pageRows;
    for (int at = 0; !turnsOver && (at < count() || at < std::ssize(next));) {
        int end = at;
        if (at == std::ssize(next) || (at < count() && precedes(lines[at], next[at]))) {
            while (end < count() && (at == std::ssize(next) || precedes(lines[end], next[at]))) ++end;
            beginRemoveRows({}, at, end - 1);
            lines.erase(lines.begin() + at, lines.begin() + end);
            endRemoveRows();
        } else if (at == count() || precedes(next[at], lines[at])) {
            while (end < std::ssize(next) && (at == count() || precedes(next[end], lines[at]))) ++end;
            beginInsertRows({}, at, end - 1);
            lines.insert(lines.begin() + at, next.begin() + at, next.begin() + end);
            endInsertRows();
            at = end;
        } else {
            if (std::exchange(lines[at], next[at]).event != next[at].event) Q_EMIT dataChanged(index(at), index(at));
            ++at;
        }
    }
    if (!turnsOver) return;
    lines = std::move(next);
    Q_EMIT dataChanged(index(0), index(count() - 1));
}

void TrafficPage::refresh() {
    QList<Row> latest;
    for (const auto& [id, request] : context.dashboard.requests.rows() | std::views::take(recentRows)) {
        latest.append({QString::number(latest.size()), shown(request->host), "", "", toneOf(*request)});
    }
    recent->set(latest);
    if (!paused) adopt(matchingLines());
    if (selected() >= 0) chosen = lines[selected()];
    if (detailed) details->set(rowsOf(std::visit([](const auto& event) { return detailsOf(*event); }, chosen->event)));
    Q_EMIT changed();
}

void TrafficPage::clear() {
    isCapturing = false;
    resetView();
}

void TrafficPage::resetView() {
    adopt({});
    chosen.reset();
    detailed = paused = false;
    refresh();
}

void TrafficPage::setList(List next) {
    if (next == current) return;
    adopt({});
    current = next;
    Q_EMIT listChanged();
    resetView();
}

void TrafficPage::setFilter(const QString& text) {
    filter = text;
    adopt(matchingLines());
    refresh();
}

void TrafficPage::setPaused(bool next) {
    paused = next;
    refresh();
}

void TrafficPage::setCapturing(bool next) {
    isCapturing = next && context.sandbox != nullptr;
    if (context.sandbox) context.sandbox->captureBodies(next);
    Q_EMIT changed();
}

QStringList TrafficPage::headings() const {
    if (current == Requests) return {"Time", "Host", "Request", "Status", "Size", "Took", "Process", "Rule", "Result"};
    if (current == Connections)
        return {"Opened", "Host", "Closed", "Type", "Size", "Took", "Process", "Rule", "Result"};
    return {"Last used", "Host", "Requests", "Total", "Sent", "Received", "Process", "Rule", "Latest"};
}

int TrafficPage::selected() const {
    const auto found = chosen ? std::ranges::find(lines, chosen->id, &Line::id) : lines.end();
    return found == lines.end() ? -1 : static_cast<int>(found - lines.begin());
}

bool TrafficPage::isAnswerable() const {
    if (!chosen || !context.sandbox) return false;
    if (const auto* connection = std::get_if<1>(&chosen->event)) return rulesApplyTo(**connection);
    const auto* request = std::get_if<0>(&chosen->event);
    return request ? rulesApplyTo(**request) : std::get<2>(chosen->event)->isRemote;
}

const Traffic& TrafficPage::chosenTraffic() const {
    return std::visit([](const auto& event) -> const Traffic& { return trafficOf(*event); }, chosen.value().event);
}

void TrafficPage::select(int row, bool withDetails) {
    if (lines.empty()) return;
    chosen = lines[std::clamp(row, 0, count() - 1)];
    detailed = detailed || withDetails;
    refresh();
}

void TrafficPage::closeDetails() {
    detailed = false;
    refresh();
}

void TrafficPage::showMenu(bool allow, QPointF at) {
    if (!isAnswerable()) return;
    context.shell.showMenu(answerMenu(context, allow, chosenTraffic().host, chosenTraffic().port), at);
}

void TrafficPage::showContextMenu(QPointF at) {
    if (!chosen) return;
    const auto& traffic = chosenTraffic();
    const auto host = shown(traffic.host);
    const auto copy = [](const QString& text) { return [text] { QGuiApplication::clipboard()->setText(text); }; };
    std::vector<MenuItem> items{{"Show details", [this] { select(selected(), true); }},
                                {"Show only " + host, [this, host] { setFilter(host); }},
                                {"Copy host", copy(host)}};
    if (const auto* request = std::get_if<0>(&chosen->event))
        items.push_back(
            {"Copy URL", copy(shown(urlOf((*request)->tls, traffic.host, traffic.port, (*request)->target)))});
    if (isAnswerable()) {
        items.insert(items.end(), {{},
                                   {"Allow", {}, answerMenu(context, true, traffic.host, traffic.port)},
                                   {"Deny", {}, answerMenu(context, false, traffic.host, traffic.port)}});
    }
    context.shell.showMenu(std::move(items), at);
}

void TrafficPage::exportHar() {
    std::vector<std::shared_ptr<const RequestEvent>> requests;
    for (const auto& line : current == Requests ? lines : std::vector<Line>())
        requests.push_back(std::get<0>(line.event));
    context.shell.chooseFile(shown(context.sources.project.filename().native()) + ".har",
                             [this, requests](const std::filesystem::path& file) {
                                 context.jobs.run([this, requests, file](const std::stop_token&) -> Jobs::Result {
                                     PinnedFile(file).write(toHar(requests));
                                     return [this, file, count = requests.size()] {
                                         context.notices.add(Notices::Level::Success, "Exported " +
                                                                                          counted(count, "request") +
                                                                                          " to " + file.string());
                                     };
                                 });
                             });
}

bool TrafficPage::perform(KeyAction action, QPointF menuAt) {
    using enum KeyAction;
    const int row = selected();
    switch (action) {
    case Back:
        if (!detailed) return false;
        [[fallthrough]];
    case Cancel: closeDetails(); break;
    case Confirm: select(row, true); break;
    case SelectUp: select(row - 1, false); break;
    case SelectDown: select(row + 1, false); break;
    case SelectPageUp: select(row - pageRows, false); break;
    case SelectPageDown: select(row + pageRows, false); break;
    case SelectNewest: select(0, false); break;
    case SelectOldest: select(count() - 1, false); break;
    case ToggleSubTab: setList(current == Requests ? Connections : Requests); break;
    case SelectRequests: setList(Requests); break;
    case SelectConnections: setList(Connections); break;
    case Allow:
    case Deny: showMenu(action == Allow, menuAt); break;
    default: return false;
    }
    return true;
}

QVariant TrafficPage::data(const QModelIndex& index, int role) const {
    if (index.row() < 0 || index.row() >= count()) return {};
    const auto& event = lines[index.row()].event;
    if (role == Tone) return std::visit([](const auto& kind) { return toneOf(*kind); }, event);
    QStringList cells;
    for (const auto& cell : std::visit([](const auto& kind) { return cellsOf(*kind); }, event))
        cells << QString::fromStdString(cell);
    return cells;
}

QHash<int, QByteArray> TrafficPage::roleNames() const {
    return {{Cells, "cells"}, {Tone, "tone"}};
}

} // namespace airlock
