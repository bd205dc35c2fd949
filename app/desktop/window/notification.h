// A desktop notification, through the freedesktop.org service or else the system tray.
#pragma once

#include <QString>

class QWidget;

namespace airlock {

struct Environment;

/// Both texts are shown as they are. It does not wait.
void showNotification(const QString& title, const QString& body, const Environment& environment, QWidget& window);

} // namespace airlock
