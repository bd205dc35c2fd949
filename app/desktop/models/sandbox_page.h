// The Sandbox page: what the VM is made of, its daemons, the vault, and removing it all.
#pragma once

#include "app/desktop/models/context.h"
#include "app/desktop/models/rows.h"

namespace airlock {

class Vault;

/// Asks for confirmation, discards the disk, and then calls `done`.
void confirmRemoval(ProjectContext& context, const std::function<void()>& done);

class SandboxPage : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(airlock::Rows* facts MEMBER facts CONSTANT)
    Q_PROPERTY(airlock::Rows* machine MEMBER machine CONSTANT)
    Q_PROPERTY(airlock::Rows* daemons MEMBER daemons CONSTANT)
    Q_PROPERTY(airlock::Rows* secrets MEMBER secrets CONSTANT)
    Q_PROPERTY(QString daemonLog MEMBER daemonLog NOTIFY changed)
    Q_PROPERTY(bool vaultOpen MEMBER vaultOpen NOTIFY changed)

public:
    SandboxPage(ProjectContext& context, QObject* parent) : QObject(parent), context(context) {}

    /// Reads files, so not on the GUI thread. A row that is `on` is a heading.
    static QList<Row> factsOf(const Config& config, const ConfigSources& sources, const SandboxLayout& layout);
    void show(const QList<Row>& rows, const Config& config);
    void refreshDaemons();

    Q_INVOKABLE void editMachine();
    Q_INVOKABLE void editFile(bool isPersonal);
    Q_INVOKABLE void showSandboxLog();
    Q_INVOKABLE void showLog(const QString& daemon);
    Q_INVOKABLE void openVault();
    Q_INVOKABLE void addSecret();
    Q_INVOKABLE void removeSecret(const QString& name);
    Q_INVOKABLE void revokeTrust();
    Q_INVOKABLE void removeSandbox();

Q_SIGNALS:
    void changed();
    /// A task's sandbox is removed only together with the task.
    void discardRequested();

private:
    void withVault(std::function<void(Vault&)> change);

    ProjectContext& context;
    std::vector<DaemonConfig> configured;
    QString daemonLog;
    bool vaultOpen = false;
    Rows* facts = new Rows(this);
    Rows* machine = new Rows(this);
    Rows* daemons = new Rows(this);
    Rows* secrets = new Rows(this);
};

} // namespace airlock
