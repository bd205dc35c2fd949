#include "app/service/notifier.h"

#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/log.h"
#include "engine/base/text.h"
#include "engine/host/session_bus.h"
#include "engine/route/address.h"

#include <unistd.h>
#include <utility>

namespace airlock {
namespace {

constexpr kj::Duration notificationInterval = 30 * kj::SECONDS;
constexpr kj::Duration helperPatience = 5 * kj::SECONDS;

/// The caller appends the title and the body as arguments. Empty if there is no desktop to notify.
std::vector<std::string> notifyingCommand(const Environment& environment, const Installation& installation) {
    if (const auto bus = findSessionBus(environment)) return {installation.helper("airlock-notify"), *bus};
    const auto appleScript = findProgram("osascript", "/usr/bin");
    if (!appleScript) return {};
    return {*appleScript, "-e",
            "on run texts\ndisplay notification (item 2 of texts) with title (item 1 of texts)\nend run"};
}

} // namespace

Notifier::Notifier(Subject subject, const Environment& environment, const Installation& installation,
                   kj::AsyncIoContext& io, std::function<bool()> isUnattended)
    : subject(std::move(subject)), environment(environment), installation(installation), io(io),
      isUnattended(std::move(isUnattended)) {
    for (auto* throttle : {&approvals, &alerts}) throttle->task = serve(*throttle).eagerlyEvaluate(nullptr);
}

void Notifier::noteApproval(const ApprovalEvent& approval) {
    if (!approval.isOpen() || approval.id <= lastApproval) return;
    lastApproval = approval.id;
    post(approvals, {subject.name + ": a request was blocked",
                     "The sandbox wants " + joinHostPort(approval.host, approval.port) +
                         ". To answer, run `airlock approvals` in " + subject.project + "."});
}

void Notifier::noteAlert() {
    post(alerts, {subject.name + ": " + subject.actor + " is waiting for you",
                  "Rejoin it with `airlock attach " + subject.name + "`."});
}

void Notifier::noteQuestion() {
    post(approvals, {subject.name + ": the sandbox asks for your consent",
                     "To answer, run `airlock approvals` in " + subject.project + ".", true});
}

kj::Promise<void> Notifier::noteEnd(const std::string& outcome) {
    auto& timer = io.provider->getTimer();
    auto shown = show({subject.name + ": " + subject.actor + " " + outcome,
                       "See its output with `airlock attach " + subject.name + "`."});
    for (auto* throttle : {&approvals, &alerts}) throttle->task = nullptr;
    return shown.exclusiveJoin(timer.afterDelay(helperPatience));
}

void Notifier::post(Throttle& throttle, Notification notification) {
    if (!notification.isUnseen && !isUnattended()) return;
    throttle.next = std::move(notification);
    throttle.changed.notify();
}

kj::Promise<void> Notifier::serve(Throttle& throttle) {
    auto& timer = io.provider->getTimer();
    for (;;) {
        while (!throttle.next) co_await throttle.changed.wait();
        auto pause = timer.afterDelay(notificationInterval);
        co_await show(*std::exchange(throttle.next, std::nullopt)).exclusiveJoin(timer.afterDelay(helperPatience));
        co_await pause;
    }
}

kj::Promise<void> Notifier::show(Notification notification) {
    try {
        Command command{notifyingCommand(environment, installation), environment.assignments()};
        if (command.arguments.empty() || !(notification.isUnseen || isUnattended())) co_return;
        command.arguments.insert(command.arguments.end(),
                                 {printable(notification.title), printable(notification.body)});
        auto pipe = Pipe::make();
        command.descriptors = {{STDOUT_FILENO, pipe.writeEnd.get()}};
        ChildProcess helper(command);
        pipe.writeEnd = nullptr;
        auto output = io.lowLevelProvider->wrapInputFd(kj::mv(pipe.readEnd));
        co_await output->readAllText();
        if (helper.wait() != 0)
            writeLog(LogLevel::Info, "the desktop did not accept the notification: " + notification.title);
    } catch (const Error& error) {
        writeLog(LogLevel::Warn, std::string("cannot notify the desktop: ") + error.what());
    }
}

} // namespace airlock
