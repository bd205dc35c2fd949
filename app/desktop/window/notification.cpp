#include "app/desktop/window/notification.h"

#include "engine/host/session_bus.h"

#include <QDBusConnection>
#include <QDBusMessage>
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
        const auto address = QString::fromStdString(*bus);
        return QThreadPool::globalInstance()->start([=] {
            const auto* service = "org.freedesktop.Notifications";
            auto call = QDBusMessage::createMethodCall(service, "/org/freedesktop/Notifications", service, "Notify");
            // The body may hold markup, and the summary may not.
            call << "airlock" << 0U << "airlock" << title << body.toHtmlEscaped() << QStringList()
                 << QVariantMap{{"desktop-entry", "airlock"}} << shownMilliseconds;
            QDBusConnection::connectToBus(address, "notifications " + address).send(call);
        });
    }
    if (!QSystemTrayIcon::isSystemTrayAvailable()) return;
    auto* icon = new QSystemTrayIcon(window.windowIcon(), &window);
    icon->show();
    icon->showMessage(title, body, QSystemTrayIcon::Warning, shownMilliseconds);
    QTimer::singleShot(shownMilliseconds, icon, &QObject::deleteLater);
}

} // namespace airlock
