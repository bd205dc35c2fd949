// The projects in the window, and which of them is shown.
#pragma once

#include "app/desktop/models/project.h"

#include <QRectF>

class QSettings;

namespace airlock {

class ProjectList : public QAbstractListModel {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    /// Null on the Welcome page.
    Q_PROPERTY(airlock::Project* current READ current WRITE setCurrent NOTIFY currentChanged)
    Q_PROPERTY(int count READ count NOTIFY changed)
    Q_PROPERTY(bool dragging MEMBER dragging NOTIFY changed)
    Q_PROPERTY(airlock::Question* question MEMBER question CONSTANT)
    /// Where the QML scene leaves room for the terminal; empty while none is to be seen.
    Q_PROPERTY(QRectF terminalArea MEMBER terminalArea NOTIFY terminalAreaChanged)

public:
    ProjectList(const Host& host, Shell& shell, QSettings& memory);
    ~ProjectList() override;

    /// Brings back the recent projects, without starting any.
    void restore();
    void remember();
    /// Shows the folder's project, and starts it. What is no folder gets a word on why not.
    void open(const QString& path);

    const QList<Project*>& projects() const { return list; }
    Project* current() const { return shownProject; }
    void setCurrent(Project* project);
    int count() const { return static_cast<int>(list.size()); }
    void setDragging(bool next);

    Q_INVOKABLE void browse();
    Q_INVOKABLE void showProjectMenu(airlock::Project* project, QPointF at);

    int rowCount(const QModelIndex& = {}) const override { return count(); }
    QVariant data(const QModelIndex& index, int) const override { return QVariant::fromValue(list.value(index.row())); }
    QHash<int, QByteArray> roleNames() const override { return {{Qt::UserRole, "project"}}; }

    MonitorSettings settings;
    Question* question = new Question(this);
    QRectF terminalArea;

Q_SIGNALS:
    void changed();
    void currentChanged();
    void terminalAreaChanged();
    void added(airlock::Project* project);
    /// The list of projects is to get the keyboard.
    void listRequested();

private:
    Project* add(const std::filesystem::path& folder);
    void forget(Project* project);

    const Host& host;
    Shell& shell;
    QSettings& memory;
    QList<Project*> list;
    Project* shownProject = nullptr;
    bool dragging = false;
    QTimer lookout;
};

} // namespace airlock
