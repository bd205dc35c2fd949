#include "app/desktop/models/prompt.h"

#include "app/dashboard/wording.h"
#include "app/desktop/models/traffic_page.h"

#include <QPointer>

namespace airlock {
namespace {

using namespace std::chrono_literals;
constexpr auto armingTime = 700ms;
constexpr auto notificationPause = 5s;

} // namespace

Prompt::Prompt(ProjectContext& context, QObject* parent) : QObject(parent), context(context) {
    arming.setSingleShot(true);
    arming.callOnTimeout(this, &Prompt::changed);
    countdown.setInterval(500ms);
    countdown.callOnTimeout(this, &Prompt::refresh);
}

void Prompt::refresh() {
    const auto& inbox = context.dashboard.inbox;
    const auto isWaiting = [](const auto& each) { return each.second.state == ApprovalEvent::State::Waiting; };
    auto found = inbox.find(entry.id);
    if (found == inbox.end() || !isWaiting(*found)) found = std::ranges::find_if(inbox, isWaiting);
    if (found == inbox.end() && !isOpen()) return;

    const uint64_t before = std::exchange(entry, found == inbox.end() ? ApprovalEvent() : found->second).id;
    const size_t others = context.dashboard.waiting() - (isOpen() ? 1 : 0);
    asker = shown(askerOf(entry));
    wish = shown(requestLineOf(entry));
    destination = shown(scopesFor(entry.host, entry.port).front());
    note = shown((entry.count > 1 ? "×" + std::to_string(entry.count) + "  ·  " : "") + countdownOf(entry) +
                 (others > 0 ? "  ·  " + std::to_string(others) + " more waiting" : ""));
    details->set(rowsOf(detailsOf(entry)));
    if (entry.id != before) {
        expanded = false;
        arming.start(armingTime);
        isOpen() ? countdown.start() : countdown.stop();
        if (isOpen() && (!sinceNotification.isValid() || sinceNotification.durationElapsed() > notificationPause)) {
            sinceNotification.start();
            context.shell.notify(shown(context.sources.project.filename().native()) + " is waiting for you",
                                 asker + " wants " + wish);
        }
    }
    Q_EMIT changed();
}

void Prompt::pause(uint64_t id, bool paused) {
    if (context.sandbox) context.sandbox->pause(id, paused);
}

void Prompt::answerOnce(bool allow) {
    if (isArmed() && context.sandbox) context.sandbox->decide(entry.host, entry.port, {allow});
}

void Prompt::showMenu(bool allow, QPointF at) {
    if (!isArmed()) return;
    pause(entry.id, true);
    context.shell.showMenu(answerMenu(context, allow, entry.host, entry.port), at,
                           [self = QPointer(this), id = entry.id] {
                               if (self && (!self->expanded || self->entry.id != id)) self->pause(id, false);
                           });
}

void Prompt::toggleDetails() {
    pause(entry.id, expanded = !expanded);
    Q_EMIT changed();
}

} // namespace airlock
