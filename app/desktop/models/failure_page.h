// Why a sandbox could not run, in the app's words, and the buttons that fix it.
#pragma once

#include "app/desktop/models/context.h"
#include "app/desktop/models/rows.h"

namespace airlock {

class Project;
class ProjectList;

class FailurePage : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(QString title MEMBER title NOTIFY changed)
    Q_PROPERTY(QString message MEMBER message NOTIFY changed)
    /// The config's lines, the VM's console or the engine's own message.
    Q_PROPERTY(QString details MEMBER details NOTIFY changed)
    Q_PROPERTY(bool busy MEMBER isBusy NOTIFY changed)
    /// The most likely fix comes first.
    Q_PROPERTY(airlock::Rows* fixes MEMBER fixes CONSTANT)

public:
    FailurePage(ProjectContext& context, ProjectList& list, Project& project);

    void show(const Failure& failure);
    void showMissingFolder(const std::string& reason);

    Q_INVOKABLE void choose(const QString& key);

Q_SIGNALS:
    void changed();

private:
    struct Fix {
        QString key;
        QString label;
        std::function<void()> action;
    };

    std::vector<Fix> explain(const Failure& failure);
    std::vector<Fix> imageFixes();
    std::vector<Fix> portFixes(uint16_t port);
    /// Starts the sandbox if the job succeeds.
    void runThenStart(std::function<void(const std::stop_token&)> job);
    void offer(std::vector<Fix> next);

    ProjectContext& context;
    ProjectList& list;
    Project& project;
    QString title;
    QString message;
    QString details;
    bool isBusy = false;
    std::vector<Fix> offered;
    Rows* fixes = new Rows(this);
};

} // namespace airlock
