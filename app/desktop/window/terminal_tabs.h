// A project's terminals. They come with its sandbox and go with it, and the last to end stops it.
#pragma once

#include "app/desktop/window/terminal_view.h"

#include <QTabWidget>

namespace airlock {

class Project;
class Theme;

class TerminalTabs : public QTabWidget {
    Q_OBJECT

public:
    TerminalTabs(Project& project, const MonitorSettings& settings, const Installation& installation,
                 const Theme& theme, QWidget* parent);

    /// With no command, a shell.
    /// With the sandbox's own command, or else with a shell.
    void open(std::vector<std::string> command = {});
    void closeTerminal(TerminalView* view);
    /// Null if there is none.
    TerminalView* current() const { return static_cast<TerminalView*>(currentWidget()); }
    void setFontSize(int pixels);

Q_SIGNALS:
    void zoomRequested(int steps);

private:
    QList<TerminalView*> views() const { return findChildren<TerminalView*>(); }
    void follow();
    void applyLook(TerminalView& view) const;
    void showMenu(TerminalView& view, QPoint at);
    void remove(int id, int code);

    Project& project;
    const MonitorSettings& settings;
    const Installation& installation;
    const Theme& theme;
    int fontSize = 0;
    int lastId = 0;
};

} // namespace airlock
