// A project's terminals. A tab keeps its output after its program has ended, and the last program to end stops the
// sandbox.
#pragma once

#include "app/desktop/window/terminal_view.h"

#include <QTabWidget>

namespace airlock {

class Project;
class ProjectList;

class TerminalTabs : public QTabWidget {
    Q_OBJECT

public:
    TerminalTabs(Project& project, ProjectList& list, const Installation& installation, const Theme& theme,
                 QWidget* parent);

    void openShell();
    /// Asks first if closing would end a busy program, or stop the sandbox.
    void requestClose(TerminalView* view);
    /// Null if there is none.
    TerminalView* current() const { return static_cast<TerminalView*>(currentWidget()); }

Q_SIGNALS:
    void leaveRequested();

protected:
    void showEvent(QShowEvent* event) override;

private:
    QList<TerminalView*> views() const { return findChildren<TerminalView*>(); }
    qsizetype runningCount() const;
    void follow();
    void populate();
    TerminalView* add(const QString& title);
    void open(TerminalLaunch::Kind kind, const HeldTerminal& terminal);
    void noteExit(int id, int code);
    void closeTerminal(TerminalView* view);
    void remove(TerminalView* view);
    void stopIfIdle();
    void layOut(TerminalView& view) const;
    void applyLook(TerminalView& view) const;
    void showMenu(TerminalView& view, QPoint at);

    Project& project;
    ProjectList& list;
    const Installation& installation;
    const Theme& theme;
    /// The tabs belong to the current run.
    bool isPopulated = false;
    int lastId = 0;
};

} // namespace airlock
