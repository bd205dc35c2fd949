// Lays the current project's terminals over the room that the QML scene leaves for them.
//
// Bars that come and go cover the foot of that room, so that no terminal is resized for them. If they would hide the
// cursor, the terminal slides up.
#pragma once

#include "app/desktop/window/terminal_tabs.h"

namespace airlock {

class TerminalArea : public QWidget {
    Q_OBJECT

public:
    TerminalArea(ProjectList& list, const Installation& installation, const Theme& theme, QWidget* parent);

    /// Those of the current project, or null.
    TerminalTabs* terminals() const;
    /// Null unless one is to be seen.
    TerminalView* shownTerminal() const;

Q_SIGNALS:
    /// The keyboard has no place here any more.
    void leaveRequested();

private:
    void place();

    ProjectList& list;
    QHash<Project*, TerminalTabs*> tabs;
    QTimer followingCursor;
};

} // namespace airlock
