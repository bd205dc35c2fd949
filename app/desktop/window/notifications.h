// Desktop notifications, through the freedesktop.org service or else the system tray, which has no buttons.
#pragma once

#include "app/desktop/models/context.h"

#include <QMap>
#include <QObject>

namespace airlock {

class Notifications : public QObject {
    Q_OBJECT

public:
    Notifications(const Environment& environment, QWidget& window);

    /// The texts are shown literally, not as markup. Neither show() nor withdraw() blocks.
    void show(Notification notification);
    void withdraw(const QString& tag);

Q_SIGNALS:
    /// The user has clicked a notification itself.
    void opened();

private Q_SLOTS:
    void onAction(uint id, const QString& key);

private:
    struct Shown {
        Notification notification;
        /// `serial` is assigned here. `id` comes from the notification service, once it has answered.
        uint serial = 0;
        uint id = 0;
    };

    void close(uint id) const;

    const Environment& environment;
    QWidget& window;
    /// The name of the connection, once there is one.
    QString bus;
    QMap<QString, Shown> byTag;
    uint lastSerial = 0;
};

} // namespace airlock
