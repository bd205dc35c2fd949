#include "app/desktop/models/approval_inbox.h"

#include "app/dashboard/wording.h"
#include "app/desktop/models/project_list.h"
#include "engine/base/text.h"

#include <ranges>

namespace airlock {
namespace {

using namespace std::chrono_literals;
constexpr auto armingTime = 700ms;
constexpr auto notificationPause = 5s;
constexpr size_t mostListedRequests = 200;
constexpr const char* approvalTag = "approval";

bool isWaiting(const ApprovalEvent* entry) {
    return entry != nullptr && entry->state == ApprovalEvent::State::Waiting;
}

QString destinationIn(const ApprovalEvent& entry) {
    return shown(scopesFor(entry.host, entry.port).front());
}

std::string stateOfRequest(const ApprovalEvent& entry) {
    return (entry.count > 1 ? "×" + std::to_string(entry.count) + "  ·  " : "") + countdownOf(entry);
}

} // namespace

ApprovalInbox::ApprovalInbox(ProjectList& list, Shell& shell) : QObject(&list), list(list), shell(shell) {
    arming.setSingleShot(true);
    arming.callOnTimeout(this, &ApprovalInbox::changed);
    ticking.setInterval(500ms);
    ticking.callOnTimeout(this, [this] {
        refresh();
        if (isListed) fetchGrants();
    });
}

Project* ApprovalInbox::projectOf(const Key& key) const {
    auto* project = list.find(key.first);
    return project && project->sandbox() ? project : nullptr;
}

const ApprovalEvent* ApprovalInbox::find(const Key& key) const {
    const auto* project = projectOf(key);
    if (!project) return nullptr;
    const auto found = project->context.dashboard.inbox.find(key.second);
    return found == project->context.dashboard.inbox.end() ? nullptr : &found->second;
}

std::vector<ApprovalInbox::Key> ApprovalInbox::openKeys() const {
    std::vector<Key> keys;
    for (const auto* project : list.projects()) {
        for (const auto id : project->context.dashboard.inbox | std::views::keys)
            keys.emplace_back(project->folder(), id);
    }
    std::erase_if(keys, [this](const Key& key) { return find(key) == nullptr; });
    return keys;
}

void ApprovalInbox::refresh() {
    const auto keys = openKeys();
    auto waiting = keys;
    std::erase_if(waiting, [this](const Key& key) { return !isWaiting(find(key)); });
    count = static_cast<int>(keys.size());
    std::erase_if(selection, [this](const Key& key) { return find(key) == nullptr; });
    if (!isWaiting(find(current)) && (isOpen() || !waiting.empty())) {
        current = waiting.empty()
                      ? Key()
                      : std::ranges::min(waiting, {}, [this](const Key& key) { return find(key)->deadline; });
        expanded = false;
        arming.start(armingTime);
    }
    if (isOpen()) describeCurrent(waiting.size() - 1);
    notifyOfCurrent();
    holdCountdowns(waiting);
    if (isListed) listRequests(keys);
    if (!isOpen() && !isListed) ticking.stop();
    if ((isOpen() || isListed) && !ticking.isActive()) ticking.start();
    Q_EMIT changed();
}

void ApprovalInbox::describeCurrent(size_t others) {
    const auto& entry = *find(current);
    projectName = projectOf(current)->name();
    asker = shown(askerOf(entry));
    request = shown(requestLineOf(entry));
    command = shown(printable(entry.process.commandLine));
    destination = destinationIn(entry);
    note = shown(stateOfRequest(entry) + (others > 0 ? "  ·  " + std::to_string(others) + " more waiting" : ""));
    details->set(rowsOf(detailsOf(entry)));
}

void ApprovalInbox::notifyOfCurrent() {
    if (notified.second != 0 && !isWaiting(find(notified))) {
        shell.withdraw(approvalTag);
        notified = {};
    }
    if (!isOpen() || notified == current ||
        (sinceNotification.isValid() && sinceNotification.durationElapsed() < notificationPause))
        return;
    const auto answer = [this](bool allow) { return [this, key = current, allow] { answerAll({key}, {allow}); }; };
    if (!shell.notify({approvalTag,
                       projectName + " wants to reach " + destination,
                       asker + ": " + request,
                       {{"Allow", answer(true)}, {"Deny", answer(false)}}}))
        return;
    notified = current;
    sinceNotification.start();
}

/// Pauses every countdown while the user reads a request's details or chooses among several.
void ApprovalInbox::holdCountdowns(const std::vector<Key>& waiting) {
    const auto wanted =
        expanded || hasMenu || !selection.empty() ? std::set(waiting.begin(), waiting.end()) : std::set<Key>();
    const auto pauseOthers = [this](const std::set<Key>& keys, const std::set<Key>& except, bool paused) {
        for (const auto& key : keys) {
            if (!except.contains(key) && projectOf(key)) projectOf(key)->sandbox()->pause(key.second, paused);
        }
    };
    pauseOthers(wanted, held, true);
    pauseOthers(held, wanted, false);
    held = wanted;
}

void ApprovalInbox::answerAll(const std::set<Key>& keys, Answer answer) {
    for (const auto& key : keys) {
        if (const auto* entry = find(key)) projectOf(key)->sandbox()->decide(entry->host, entry->port, answer);
    }
}

void ApprovalInbox::answerOnce(bool allow) {
    if (isArmed()) answerAll({current}, {allow});
}

void ApprovalInbox::showMenu(bool allow, QPointF at) {
    const auto* entry = find(current);
    if (!isArmed() || !entry) return;
    hasMenu = true;
    shell.showMenu(answerMenu(projectOf(current)->context, allow, entry->host, entry->port), at,
                   [this] { hasMenu = false; });
    refresh();
}

void ApprovalInbox::toggleDetails() {
    expanded = !expanded;
    refresh();
}

void ApprovalInbox::setListed(bool next) {
    isListed = next;
    selection.clear();
    keysOfRows.clear();
    if (!next) requests->set({});
    refresh();
    if (next) fetchGrants();
}

void ApprovalInbox::listRequests(const std::vector<Key>& keys) {
    QList<Row> rows;
    for (const auto& key : keys | std::views::take(mostListedRequests)) {
        const auto& entry = *find(key);
        const auto line = entry.process.commandLine.empty() ? askerOf(entry) : printable(entry.process.commandLine);
        rows.append({.key = projectOf(key)->path() + " request " + QString::number(key.second),
                     .title = destinationIn(entry),
                     .body = shown(requestLineOf(entry) + "\n$ " + line),
                     .note = projectOf(key)->name() + "  ·  " + shown(stateOfRequest(entry)),
                     .tone = isWaiting(&entry) ? "warn" : "bad",
                     .on = selection.contains(key)});
        keysOfRows[rows.back().key] = key;
    }
    requests->set(rows);
}

void ApprovalInbox::toggleSelected(const QString& key) {
    if (selection.erase(keysOfRows.value(key)) == 0) selection.insert(keysOfRows.value(key));
    refresh();
}

void ApprovalInbox::selectAll(bool isOn) {
    selection.clear();
    for (const auto& row : isOn ? requests->all() : QList<Row>()) selection.insert(keysOfRows.value(row.key));
    refresh();
}

void ApprovalInbox::showMenuForSelected(bool allow, QPointF at) {
    std::vector<MenuItem> items;
    for (const auto& [label, span] : choicesFor(allow))
        items.push_back(
            {shown(label), [this, keys = selection, answer = Answer{allow, span}] { answerAll(keys, answer); }});
    shell.showMenu(std::move(items), at);
}

void ApprovalInbox::fetchGrants() {
    std::erase_if(knownGrants, [this](const auto& known) { return projectOf({known.first, 0}) == nullptr; });
    for (const auto* project : list.projects()) {
        if (!project->sandbox()) continue;
        project->sandbox()->listGrants([this, folder = project->folder()](std::vector<GrantInfo> found) {
            knownGrants[folder] = std::move(found);
        });
    }
    listGrants();
}

void ApprovalInbox::listGrants() {
    QList<Row> rows;
    for (const auto& [folder, found] : knownGrants) {
        const auto* project = projectOf({folder, 0});
        for (const auto& [id, allow, patterns, timeLeft] : found) {
            const auto span =
                timeLeft ? "for " + counted(std::chrono::ceil<std::chrono::minutes>(*timeLeft).count(), "more minute")
                         : "until the sandbox stops";
            rows.append({.key = project->path() + " grant " + QString::number(id),
                         .title = shown(join(patterns)),
                         .body = shown((allow ? "Allowed " : "Denied ") + span),
                         .note = project->name(),
                         .tone = allow ? "good" : "bad"});
            keysOfRows[rows.back().key] = {folder, id};
        }
    }
    grants->set(rows);
}

void ApprovalInbox::revoke(const QString& key) {
    const auto grant = keysOfRows.value(key);
    if (const auto* project = projectOf(grant)) project->sandbox()->revoke(grant.second);
    fetchGrants();
}

} // namespace airlock
