// The New project page: a proposed config, to change and to accept.
#pragma once

#include "app/desktop/models/context.h"
#include "app/desktop/models/rows.h"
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
    Q_PROPERTY(QString evidence READ evidence NOTIFY changed)
    Q_PROPERTY(QString preview READ preview NOTIFY changed)
    Q_PROPERTY(airlock::Rows* presets MEMBER presets CONSTANT)
    Q_PROPERTY(airlock::Rows* agents MEMBER agentRows CONSTANT)
    Q_PROPERTY(airlock::Rows* modes MEMBER modes CONSTANT)

public:
    SetupPage(ProjectContext& context, QObject* parent) : QObject(parent), context(context) {}

    /// `inherited` is the config without any file of the project's.
    void propose(Proposal detected, const Config& inherited);

    QString image() const { return QString::fromStdString(proposal.image); }
    void setImage(const QString& name);
    QString evidence() const;
    QString preview() const { return QString::fromStdString(proposal.toml()); }

    Q_INVOKABLE void togglePreset(const QString& name);
    Q_INVOKABLE void chooseAgent(const QString& preset);
    Q_INVOKABLE void chooseMode(const QString& name);
    Q_INVOKABLE void accept();

Q_SIGNALS:
    void changed();
    void written();

private:
    void refresh();

    ProjectContext& context;
    Proposal proposal;
    Enforcement bounds;
    QString usualImage;
    Rows* presets = new Rows(this);
    Rows* agentRows = new Rows(this);
    Rows* modes = new Rows(this);
};

} // namespace airlock
