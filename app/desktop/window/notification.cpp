#include "app/desktop/window/notification.h"

#include "app/notification/bus_notification.h"
#include "engine/host/session_bus.h"

#include <QSystemTrayIcon>
#include <QThreadPool>
#include <QTimer>
#include <QWidget>

namespace airlock {
namespace {

constexpr int shownMilliseconds = 10'000;

} // namespace

void showNotification(const QString& title, const QString& body, const Environment& environment, QWidget& window) {
    if (const auto bus = findSessionBus(environment)) {
        return QThreadPool::globalInstance()->start(
            [=] { notifyOverBus(*bus, title.toStdString(), body.toStdString()); });
    }
    if (!QSystemTrayIcon::isSystemTrayAvailable()) return;
    auto* icon = new QSystemTrayIcon(window.windowIcon(), &window);
    icon->show();
    icon->showMessage(title, body, QSystemTrayIcon::Warning, shownMilliseconds);
    QTimer::singleShot(shownMilliseconds, icon, &QObject::deleteLater);
}

} // namespace airlock
