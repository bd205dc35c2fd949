// One tab's terminal. It runs nothing on the host: its process is in the guest.
#pragma once

#include "app/desktop/bridge/sandbox_thread.h"
#include "engine/config/monitor_settings.h"

// Its headers use the keywords that we switch off.
#define signals Q_SIGNALS
#define slots Q_SLOTS
#include <qtermwidget.h>
#undef signals
#undef slots

namespace airlock {

class TerminalView : public QTermWidget {
    Q_OBJECT

public:
    /// `sandbox` must outlive it.
    TerminalView(int id, SandboxThread& sandbox, const MonitorSettings& settings, const Installation& installation,
                 QWidget* parent);

    /// Call it once it has its size.
    void run(std::vector<std::string> command, bool isMain);
    void setLook(bool dark, const QFont& font);
    void paste();
    /// With the scrollback.
    QString text();
    /// What takes the keys and the mouse.
    QWidget* display() const { return focusProxy(); }

    const int id;

Q_SIGNALS:
    /// The key of `switch-monitor` was pressed, and no full-screen program may need it.
    void networkRequested();
    void zoomRequested(int steps);

protected:
    bool eventFilter(QObject* watched, QEvent* event) override;

private:
    void reportSize();

    SandboxThread& sandbox;
    const MonitorSettings& settings;
    std::shared_ptr<std::atomic<bool>> isFullScreen = std::make_shared<std::atomic<bool>>();
    QSize reported;
};

} // namespace airlock
