#include "app/desktop/window/notifications.h"

#include "app/notification/bus_notification.h"
#include "engine/host/session_bus.h"

#include <QDBusConnection>
#include <QDBusMessage>
#include <QDBusPendingReply>
#include <QSystemTrayIcon>
#include <QTimer>
#include <QWidget>

namespace airlock {
namespace {

void showInTray(const Notification& notification, QWidget& window) {
    constexpr int shownMilliseconds = 10'000;
    if (!QSystemTrayIcon::isSystemTrayAvailable()) return;
    auto* icon = new QSystemTrayIcon(window.windowIcon(), &window);
    icon->show();
    icon->showMessage(notification.title, notification.body, QSystemTrayIcon::Warning, shownMilliseconds);
    QTimer::singleShot(shownMilliseconds, icon, &QObject::deleteLater);
}

} // namespace

Notifications::Notifications(const Environment& environment, QWidget& window)
    : QObject(&window), environment(environment), window(window) {}

void Notifications::show(Notification notification) {
    if (bus.isEmpty()) {
        const auto address = findSessionBus(environment);
        if (!address) return showInTray(notification, window);
        bus = QString::fromStdString(*address);
        QDBusConnection::connectToBus(bus, bus).connect(notificationService, notificationPath, notificationService,
                                                        "ActionInvoked", this, SLOT(onAction(uint, QString)));
    }
    const auto tag = notification.tag;
    withdraw(tag);
    std::vector<std::string> actions{"default", "Open"};
    for (const auto& item : notification.actions) actions.insert(actions.end(), 2, item.label.toStdString());
    const auto call = notificationCall(notification.title.toStdString(), notification.body.toStdString(), actions);
    auto* answer = new QDBusPendingCallWatcher(QDBusConnection(bus).asyncCall(call), this);
    byTag[tag] = {std::move(notification), ++lastSerial};
    connect(answer, &QDBusPendingCallWatcher::finished, this, [this, answer, tag, serial = lastSerial] {
        const QDBusPendingReply<uint> reply = *answer;
        answer->deleteLater();
        if (reply.isError()) return;
        byTag.value(tag).serial == serial ? void(byTag[tag].id = reply.value()) : close(reply.value());
    });
}

void Notifications::withdraw(const QString& tag) {
    if (const uint id = byTag.take(tag).id; id != 0) close(id);
}

void Notifications::close(uint id) const {
    QDBusConnection(bus).send(
        QDBusMessage::createMethodCall(notificationService, notificationPath, notificationService, "CloseNotification")
        << id);
}

void Notifications::onAction(uint id, const QString& key) {
    const auto found = std::ranges::find(byTag, id, &Shown::id);
    if (found == byTag.end()) return;
    const auto notification = found->notification;
    withdraw(notification.tag);
    const auto item = std::ranges::find(notification.actions, key, &MenuItem::label);
    if (item != notification.actions.end()) return item->action();
    if (notification.onOpen) notification.onOpen();
    Q_EMIT opened();
}

} // namespace airlock
