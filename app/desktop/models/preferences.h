// The user's choices for the app itself, in desktop.ini.
#pragma once

#include <QObject>
#include <QtQmlIntegration>

class QSettings;

namespace airlock {

class Preferences : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    /// A Qt::ColorScheme. Unknown follows the system.
    Q_PROPERTY(int scheme MEMBER scheme NOTIFY changed)
    Q_PROPERTY(int fontSize MEMBER fontSize WRITE setFontSize NOTIFY changed)
    Q_PROPERTY(int scrollback MEMBER scrollback NOTIFY changed)
    Q_PROPERTY(int onClose MEMBER onClose NOTIFY changed)
    Q_PROPERTY(bool notifies MEMBER notifies NOTIFY changed)
    Q_PROPERTY(bool showsSidebar MEMBER showsSidebar NOTIFY changed)
    Q_PROPERTY(bool showsPanel MEMBER showsPanel NOTIFY changed)

public:
    enum OnClose { Ask, KeepRunning, Stop };
    Q_ENUM(OnClose)
    static constexpr int usualFontSize = 14;

    /// `configuredScrollback` comes from [monitor.buffers], and applies until the user chooses another value here.
    Preferences(QSettings& memory, std::optional<size_t> configuredScrollback, QObject* parent);

    void setFontSize(int pixels);

    int scheme;
    int fontSize = usualFontSize;
    int scrollback;
    int onClose;
    bool notifies;
    bool showsSidebar;
    bool showsPanel;

Q_SIGNALS:
    void changed();
};

} // namespace airlock
