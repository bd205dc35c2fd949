// The projects in the window, and which of them, or which of the app's own pages, is shown.
#pragma once

#include "app/desktop/models/approval_inbox.h"
#include "app/desktop/models/preferences.h"
#include "app/desktop/models/project.h"

#include <QPointer>
#include <QRectF>

namespace airlock {

struct ListedSandbox;

class ProjectList : public QAbstractListModel {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    /// Null while one of the app's own pages is shown.
    Q_PROPERTY(airlock::Project* current READ current WRITE setCurrent NOTIFY currentChanged)
    Q_PROPERTY(Page page READ page WRITE setPage NOTIFY currentChanged)
    Q_PROPERTY(int count READ count NOTIFY changed)
    Q_PROPERTY(bool dragging MEMBER dragging NOTIFY changed)
    Q_PROPERTY(airlock::PromptQueue* prompts MEMBER prompts CONSTANT)
    Q_PROPERTY(airlock::ApprovalInbox* inbox MEMBER inbox CONSTANT)
    Q_PROPERTY(airlock::Preferences* preferences MEMBER preferences CONSTANT)
    /// Where the QML scene leaves room for the terminal, and how much of its bottom is covered by bars.
    Q_PROPERTY(QRectF terminalArea MEMBER terminalArea NOTIFY terminalAreaChanged)
    Q_PROPERTY(int terminalCover MEMBER terminalCover NOTIFY terminalAreaChanged)
    Q_PROPERTY(bool showsTerminal MEMBER showsTerminal NOTIFY terminalAreaChanged)

public:
    enum Page { OfProject, Welcome, Approvals, AppPreferences };
    Q_ENUM(Page)

    ProjectList(const Host& host, Shell& shell, QSettings& memory);
    ~ProjectList() override;

    /// Brings back the recent projects and the one that was shown. It starts none, and rejoins those that run.
    void restore();
    void remember();
    /// Shows the folder's project, and starts it. If `path` is not a readable directory, a dialog explains that.
    void open(const QString& path);
    void forget(Project* project);

    const QList<Project*>& projects() const { return list; }
    /// Null if it is not in the list.
    Project* find(const std::filesystem::path& folder) const;
    /// A task comes below its project, which is added too.
    Project* findOrAdd(const SandboxLayout& layout);
    Project* current() const { return shownProject; }
    void setCurrent(Project* project) { show(project, project ? OfProject : Welcome); }
    /// Goes back from one of the app's own pages. False if no project has been shown.
    bool showLastProject();
    Page page() const { return shownPage; }
    void setPage(Page next) { show(nullptr, next); }
    int count() const { return static_cast<int>(list.size()); }
    void setDragging(bool next);
    /// The agent to propose for a new project: the last that was started.
    QString usualAgent() const;

    Q_INVOKABLE void browse();
    Q_INVOKABLE void showProjectMenu(airlock::Project* project, QPointF at);

    int rowCount(const QModelIndex& = {}) const override { return count(); }
    QVariant data(const QModelIndex& index, int) const override { return QVariant::fromValue(list.value(index.row())); }
    QHash<int, QByteArray> roleNames() const override { return {{Qt::UserRole, "project"}}; }

    MonitorSettings settings;
    PromptQueue* prompts = new PromptQueue(this);
    ApprovalInbox* inbox;
    Preferences* preferences = nullptr;
    QRectF terminalArea;
    int terminalCover = 0;
    bool showsTerminal = false;

Q_SIGNALS:
    void changed();
    void currentChanged();
    void terminalAreaChanged();
    void added(airlock::Project* project);
    /// Focus the list of projects.
    void listFocusRequested();
    /// Focus the open dialog, or else the page's main control.
    void pageFocusRequested();
    /// The scene no longer needs the focus.
    void focusReleased();

private:
    void show(Project* project, Page next);
    void lookForSandboxes();
    void adopt(const ListedSandbox& sandbox, bool isRunning);
    void forgetRemovedTasks();

    const Host& host;
    Shell& shell;
    QSettings& memory;
    QList<Project*> list;
    /// The folders that `airlock ls` lists.
    std::set<std::filesystem::path> listed;
    Project* shownProject = nullptr;
    QPointer<Project> lastShown;
    Page shownPage = Welcome;
    bool dragging = false;
    bool isLooking = false;
    QTimer polling;
    Jobs jobs{[this](const std::string&) { isLooking = false; }};
};

} // namespace airlock
