#include "app/desktop/window/notification.h"

#include "engine/host/environment.h"

#include <QDBusConnection>
#include <QDBusMessage>
#include <QSystemTrayIcon>
#include <QThreadPool>
#include <QTimer>
#include <QWidget>

namespace airlock {
namespace {

constexpr int shownMilliseconds = 10'000;

/// Only one that is already running: Qt would start one.
QString sessionBus(const Environment& environment) {
    const auto socket = environment.get("XDG_RUNTIME_DIR").value_or("/nonexistent") + "/bus";
    std::error_code ignored;
    return QString::fromStdString(
        environment.get("DBUS_SESSION_BUS_ADDRESS")
            .value_or(std::filesystem::is_socket(socket, ignored) ? "unix:path=" + socket : ""));
}

} // namespace

void showNotification(const QString& title, const QString& body, const Environment& environment, QWidget& window) {
    if (const auto address = sessionBus(environment); !address.isEmpty()) {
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
