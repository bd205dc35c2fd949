// Lays the current project's terminals over the area that the QML scene leaves for them.
//
// Temporary bars cover the bottom of that area, so that no terminal is resized for them. If they would hide the cursor,
// the terminal slides up.
#pragma once

#include "app/desktop/window/terminal_tabs.h"

namespace airlock {

class TerminalArea : public QWidget {
    Q_OBJECT

public:
    TerminalArea(ProjectList& list, const Installation& installation, const Theme& theme, QWidget* parent);

    /// The current project's terminals, or null.
    TerminalTabs* terminals() const;
    /// Null unless a terminal is visible.
    TerminalView* shownTerminal() const;

Q_SIGNALS:
    /// The focus must move out of the terminals.
    void leaveRequested();

private:
    void place();

    ProjectList& list;
    QHash<Project*, TerminalTabs*> tabs;
    QTimer followingCursor;
};

} // namespace airlock
