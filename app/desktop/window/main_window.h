// The window: one QML scene, with the current project's terminals laid over the area that the scene leaves free.
#pragma once

#include "app/desktop/models/project_list.h"

#include <QMainWindow>
#include <QSettings>

class QMimeData;
class QQuickWidget;

namespace airlock {

class Notifications;
class TerminalArea;
class TerminalTabs;
class TerminalView;
class Theme;

class MainWindow : public QMainWindow, private Shell {
    Q_OBJECT

public:
    /// `host` must outlive it.
    explicit MainWindow(const Host& host);
    ~MainWindow() override;

    /// Stops the sandboxes that it runs, unless the preferences keep them running, and then closes.
    void closeUnasked();
    void bringToFront();

    ProjectList& projectList() { return *projects; }
    QQuickWidget& scene() { return *quick; }
    Theme& theme() { return *look; }
    /// The current project's terminals, or null.
    TerminalTabs* terminals() const;

protected:
    void closeEvent(QCloseEvent* event) override;
    void dragEnterEvent(QDragEnterEvent* event) override;
    void dragLeaveEvent(QDragLeaveEvent* event) override;
    void dropEvent(QDropEvent* event) override;

private:
    void showMenu(std::vector<MenuItem> items, QPointF at, std::function<void()> onClosed = {}) override;
    void chooseFile(const QString& suggestion, std::function<void(std::filesystem::path)> chosen) override;
    void chooseFolder(std::function<void(QString)> chosen) override;
    bool notify(Notification notification) override;
    void withdraw(const QString& tag) override;

    void addShortcuts();
    /// The terminal that accepts this drop. Null unless the drop is files and a running terminal is shown.
    TerminalView* terminalTaking(const QMimeData& dropped) const;
    /// Focuses the terminal if one is shown, or else the scene's dialog or page.
    void focusPage();
    void focusScene();
    void closeAfter(bool keepsRunning);
    QList<Project*> running() const;

    const Host& host;
    QSettings memory;
    Notifications* notifications;
    std::unique_ptr<ProjectList> projects;
    QQuickWidget* quick;
    Theme* look;
    TerminalArea* terminalArea;
    bool isClosing = false;
    bool mayDiscardForms = false;
};

/// Sets the fonts, the style and QML's renderer. Call it before creating the first window.
void prepareDesktop(const Installation& installation);

} // namespace airlock
