// One tab's terminal. It runs nothing on the host: its process is in the guest.
#pragma once

#include "app/desktop/bridge/sandbox_thread.h"
#include "app/desktop/window/terminal_feed.h"
#include "engine/config/monitor_settings.h"

// QTermWidget's headers use the Qt keywords that we switch off.
#define signals Q_SIGNALS
#define slots Q_SLOTS
#include <qtermwidget.h>
#undef signals
#undef slots

class QMenu;
class QMimeData;

namespace airlock {

class FindBar;
class Theme;

class TerminalView : public QTermWidget {
    Q_OBJECT

public:
    /// It has no parent at first, since QTermWidget would take the focus in the parent's window.
    TerminalView(int id, const MonitorSettings& settings, const Installation& installation);
    ~TerminalView() override;

    /// Call this once the view has its size. `sandbox` must stay alive until end() or the view's destruction.
    void run(SandboxThread& sandbox, TerminalLaunch::Kind kind, HeldTerminal terminal);
    /// In place of run(), for a program that has ended.
    void showOutput(std::string_view output);
    /// Call this when the program has exited. The output stays, with `note` below it.
    void end(const QString& note);
    bool hasEnded() const { return isEnded; }

    void setLook(const Theme& theme, int fontSize, int scrollback);
    void copy();
    void paste();
    /// Copies files or an image into the guest, and pastes their guest paths.
    void pasteFiles(const QMimeData& data);
    void find();
    /// All of the text, including the scrollback.
    QString text();
    /// The child widget that receives keyboard and mouse events.
    QWidget* display() const { return focusProxy(); }
    /// The cursor's cell, in `display()`.
    QRect cursorRectangle() const;
    /// Adds the menu actions for any hyperlink at this position in `display()`.
    void addLinkActions(QMenu& menu, QPoint at);

    /// Selects from one cell to another, as far as they are on one row, and scrolls there.
    void highlight(QPoint first, QPoint last);
    void repaintCells();

    const int id;
    /// It runs a shell, and so is idle at its prompt.
    bool isShell = false;
    bool isAgent = false;
    /// It shows the sandbox's own command.
    bool isMain = false;

Q_SIGNALS:
    /// The key of `switch-monitor` was pressed, and no full-screen program may need it.
    void networkRequested();
    void zoomRequested(int steps);
    /// Tab was pressed after the program had exited.
    void leaveRequested();

protected:
    bool eventFilter(QObject* watched, QEvent* event) override;
    /// Shift+Tab is for the program too.
    bool focusNextPrevChild(bool) override { return false; }
    void moveEvent(QMoveEvent* event) override;

private:
    QSize sizeInCells() { return {screenColumnsCount(), screenLinesCount()}; }
    void startFeed();
    void followSize();
    void send(std::string bytes);
    void pasteText(QString text);
    void offerCopy(const QByteArray& text);
    QList<QUrl> linksAt(QPoint at);
    bool handleKey(const QKeyEvent& key);

    const MonitorSettings& settings;
    SandboxThread* sandbox = nullptr;
    std::unique_ptr<TerminalFeed> feed;
    FindBar* findBar = nullptr;
    TerminalColours colours;
    QSize reported;
    /// The program's latest clipboard write, queued while the sandbox checks an earlier one.
    QByteArray nextCopy;
    bool isCopying = false;
    /// The view has been resized since the last redraw, even if only briefly.
    bool isCut = false;
    bool isEnded = false;
    QTimer resizing;
    QTimer thawing;
};

} // namespace airlock
