// The requests that wait for an answer in any project, and the answers that are still in force.
//
// The bar shows one request at a time, until it is answered or times out. When another takes its place, the buttons are
// disabled for a moment, so that a click meant for something else cannot answer it.
#pragma once

#include "app/desktop/models/context.h"
#include "app/desktop/models/rows.h"

#include <QElapsedTimer>
#include <QTimer>

#include <set>

namespace airlock {

class Project;
class ProjectList;

class ApprovalInbox : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(bool open READ isOpen NOTIFY changed)
    Q_PROPERTY(bool armed READ isArmed NOTIFY changed)
    Q_PROPERTY(bool expanded MEMBER expanded NOTIFY changed)
    Q_PROPERTY(QString project MEMBER projectName NOTIFY changed)
    Q_PROPERTY(QString asker MEMBER asker NOTIFY changed)
    Q_PROPERTY(QString request MEMBER request NOTIFY changed)
    Q_PROPERTY(QString command MEMBER command NOTIFY changed)
    Q_PROPERTY(QString destination MEMBER destination NOTIFY changed)
    Q_PROPERTY(QString note MEMBER note NOTIFY changed)
    Q_PROPERTY(int count MEMBER count NOTIFY changed)
    Q_PROPERTY(int selectedCount READ selectedCount NOTIFY changed)
    Q_PROPERTY(airlock::Rows* details MEMBER details CONSTANT)
    Q_PROPERTY(airlock::Rows* requests MEMBER requests CONSTANT)
    Q_PROPERTY(airlock::Rows* grants MEMBER grants CONSTANT)

public:
    ApprovalInbox(ProjectList& list, Shell& shell);

    void refresh();
    /// The lists are kept only while their page is shown.
    void setListed(bool next);
    /// A request is waiting for an answer.
    bool isOpen() const { return current.second != 0; }
    bool isArmed() const { return isOpen() && !arming.isActive(); }
    int selectedCount() const { return static_cast<int>(selection.size()); }

    Q_INVOKABLE void answerOnce(bool allow);
    Q_INVOKABLE void showMenu(bool allow, QPointF at);
    Q_INVOKABLE void toggleDetails();

    Q_INVOKABLE void toggleSelected(const QString& key);
    Q_INVOKABLE void selectAll(bool isOn);
    Q_INVOKABLE void answerSelected(bool allow) { answerAll(selection, {allow}); }
    Q_INVOKABLE void showMenuForSelected(bool allow, QPointF at);
    Q_INVOKABLE void revoke(const QString& key);

Q_SIGNALS:
    void changed();
    /// The user has asked to focus the bar.
    void focusRequested();

private:
    /// A project's folder, and the id of an approval or a grant there.
    using Key = std::pair<std::filesystem::path, uint64_t>;

    Project* projectOf(const Key& key) const;
    /// Null once it has been answered.
    const ApprovalEvent* find(const Key& key) const;
    std::vector<Key> openKeys() const;
    void answerAll(const std::set<Key>& keys, Answer answer);
    void describeCurrent(size_t others);
    void notifyOfCurrent();
    void holdCountdowns(const std::vector<Key>& waiting);
    void listRequests(const std::vector<Key>& keys);
    void fetchGrants();
    void listGrants();

    ProjectList& list;
    Shell& shell;
    Key current;
    Key notified;
    std::set<Key> selection;
    /// The requests whose countdowns are paused, because the user is reading or choosing.
    std::set<Key> held;
    QMap<QString, Key> keysOfRows;
    std::map<std::filesystem::path, std::vector<GrantInfo>> knownGrants;
    bool expanded = false;
    bool hasMenu = false;
    bool isListed = false;
    int count = 0;
    QString projectName;
    QString asker;
    QString request;
    QString command;
    QString destination;
    QString note;
    Rows* details = new Rows(this);
    Rows* requests = new Rows(this);
    Rows* grants = new Rows(this);
    QTimer arming;
    QTimer ticking;
    QElapsedTimer sinceNotification;
};

} // namespace airlock
