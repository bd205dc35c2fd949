#include "app/notification/bus_notification.h"

#include <QDBusConnection>
#include <QDBusMessage>

namespace airlock {

bool notifyOverBus(const std::string& address, const std::string& title, const std::string& body) {
    constexpr int shownMilliseconds = 10'000;
    constexpr int patienceMilliseconds = 3000;
    const auto* service = "org.freedesktop.Notifications";
    auto call = QDBusMessage::createMethodCall(service, "/org/freedesktop/Notifications", service, "Notify");
    // The body may hold markup, and the summary may not.
    call << "airlock" << 0U << "airlock" << QString::fromStdString(title)
         << QString::fromStdString(body).toHtmlEscaped() << QStringList() << QVariantMap{{"desktop-entry", "airlock"}}
         << shownMilliseconds;
    const auto bus = QString::fromStdString(address);
    return QDBusConnection::connectToBus(bus, "notifications " + bus)
               .call(call, QDBus::Block, patienceMilliseconds)
               .type() == QDBusMessage::ReplyMessage;
}

} // namespace airlock
