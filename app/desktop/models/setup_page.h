// The New project page: an agent to choose, and a proposed config to change and to accept.
#pragma once

#include "app/desktop/models/context.h"
#include "app/desktop/models/rows.h"
#include "engine/setup/agent_choices.h"
#include "engine/setup/proposal.h"

namespace airlock {

/// The four modes, from the loosest. `on` marks the chosen one, and `note` says who has locked one.
QList<Row> modeRows(PolicyMode chosen, const Enforcement& bounds);

class SetupPage : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(QString image READ image WRITE setImage NOTIFY changed)
    Q_PROPERTY(QString usualImage MEMBER usualImage NOTIFY changed)
    Q_PROPERTY(QString detection READ detection NOTIFY changed)
    Q_PROPERTY(QString containerNotice READ containerNotice NOTIFY changed)
    Q_PROPERTY(QString hosts MEMBER hosts NOTIFY changed)
    Q_PROPERTY(QString problem MEMBER problem NOTIFY changed)
    Q_PROPERTY(QString preview READ preview NOTIFY changed)
    Q_PROPERTY(airlock::Rows* presets MEMBER presets CONSTANT)
    Q_PROPERTY(airlock::Rows* packs MEMBER packs CONSTANT)
    Q_PROPERTY(airlock::Rows* masks MEMBER masks CONSTANT)
    Q_PROPERTY(airlock::Rows* caches MEMBER caches CONSTANT)
    Q_PROPERTY(airlock::Rows* modes MEMBER modes CONSTANT)

public:
    SetupPage(ProjectContext& context, QObject* parent) : QObject(parent), context(context) {}

    /// `inherited` is the config without any file of the project's.
    void propose(Proposal found, const Config& inherited);
    /// An empty name means a plain shell. The image and the presets follow the agent, until the user changes them.
    void setAgent(AgentChoice chosen);

    QString image() const { return QString::fromStdString(proposal.image); }
    void setImage(const QString& name);
    QString detection() const;
    QString containerNotice() const;
    QString preview() const { return QString::fromStdString(proposal.toml()); }

    Q_INVOKABLE void togglePreset(const QString& name);
    Q_INVOKABLE void togglePack(const QString& key);
    Q_INVOKABLE void toggleMask(const QString& file);
    Q_INVOKABLE void toggleCache(const QString& directory);
    Q_INVOKABLE void chooseMode(const QString& name);
    Q_INVOKABLE void accept();

Q_SIGNALS:
    void changed();
    void written();

private:
    void refresh();
    void describeHosts();
    void write();

    ProjectContext& context;
    Proposal detected;
    Proposal proposal;
    AgentChoice agent;
    bool isCustomized = false;
    Enforcement bounds;
    QString usualImage;
    QString hosts;
    QString problem;
    Rows* presets = new Rows(this);
    Rows* packs = new Rows(this);
    Rows* masks = new Rows(this);
    Rows* caches = new Rows(this);
    Rows* modes = new Rows(this);
};

} // namespace airlock
