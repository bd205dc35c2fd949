// The window: one QML scene, with the current project's terminals laid over the room that it leaves.
#pragma once

#include "app/desktop/models/project_list.h"

#include <QMainWindow>
#include <QSettings>

class QQuickWidget;

namespace airlock {

class TerminalTabs;
class Theme;

class MainWindow : public QMainWindow, private Shell {
    Q_OBJECT

public:
    /// `host` must outlive it.
    explicit MainWindow(const Host& host);
    ~MainWindow() override;

    /// Stops the sandboxes that it runs, without asking, and then closes.
    void stopAndClose();

    ProjectList& projectList() { return *projects; }
    QQuickWidget& scene() { return *quick; }
    Theme& theme() { return *look; }
    /// Of the current project; null on the Welcome page.
    TerminalTabs* terminals() const { return tabs.value(projects->current()); }

protected:
    void closeEvent(QCloseEvent* event) override;
    void dragEnterEvent(QDragEnterEvent* event) override;
    void dragLeaveEvent(QDragLeaveEvent* event) override;
    void dropEvent(QDropEvent* event) override;

private Q_SLOTS:
    void showAppMenu(QPointF at);

private:
    void showMenu(std::vector<MenuItem> items, QPointF at, std::function<void()> onClosed = {}) override;
    void chooseFile(const QString& suggestion, std::function<void(std::filesystem::path)> chosen) override;
    void chooseFolder(std::function<void(QString)> chosen) override;
    void notify(const QString& title, const QString& body) override;

    void adopt(Project* project);
    void placeTerminals();
    void addShortcuts();
    void zoom(int steps);
    QList<Project*> running() const;

    const Host& host;
    QSettings memory;
    std::unique_ptr<ProjectList> projects;
    QQuickWidget* quick;
    Theme* look;
    QHash<Project*, TerminalTabs*> tabs;
    int fontSize;
    bool isClosing = false;
};

/// Before the first window: the fonts, the style and the way that QML is drawn.
void prepareDesktop(const Installation& installation);

} // namespace airlock
