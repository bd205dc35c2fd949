#include "app/notification/bus_notification.h"

#include <QDBusConnection>
#include <QDBusMessage>

namespace airlock {

QDBusMessage notificationCall(const std::string& title, const std::string& body,
                              const std::vector<std::string>& actions) {
    constexpr int shownMilliseconds = 20'000;
    auto call = QDBusMessage::createMethodCall(notificationService, notificationPath, notificationService, "Notify");
    QStringList texts;
    for (const auto& text : actions) texts << QString::fromStdString(text);
    // The service reads markup in the body, but not in the summary.
    return call << "airlock" << 0U << "airlock" << QString::fromStdString(title)
                << QString::fromStdString(body).toHtmlEscaped() << texts << QVariantMap{{"desktop-entry", "airlock"}}
                << shownMilliseconds;
}

bool notifyOverBus(const std::string& address, const std::string& title, const std::string& body) {
    constexpr int timeoutMilliseconds = 3000;
    const auto bus = QString::fromStdString(address);
    return QDBusConnection::connectToBus(bus, "notifications " + bus)
               .call(notificationCall(title, body), QDBus::Block, timeoutMilliseconds)
               .type() == QDBusMessage::ReplyMessage;
}

} // namespace airlock
