// The Policy page: the mode, the presets, and a box that tries a host.
#pragma once

#include "app/desktop/models/config_entries.h"

namespace airlock {

class PolicyPage : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(airlock::Rows* modes MEMBER modes CONSTANT)
    Q_PROPERTY(airlock::Rows* presets MEMBER presets CONSTANT)
    Q_PROPERTY(QString modeNote MEMBER modeNote NOTIFY changed)
    Q_PROPERTY(QString verdict MEMBER verdict NOTIFY changed)
    Q_PROPERTY(QString verdictTone MEMBER verdictTone NOTIFY changed)

public:
    PolicyPage(ProjectContext& context, QObject* parent) : QObject(parent), context(context) {}

    void show(ConfigSnapshot next);
    /// After a change of the live mode.
    void refreshMode();

    Q_INVOKABLE void chooseMode(const QString& name);
    Q_INVOKABLE void togglePreset(const QString& name);
    /// Applies outside edits to the running sandbox.
    Q_INVOKABLE void apply();
    Q_INVOKABLE void check(const QString& destination);

Q_SIGNALS:
    void changed();

private:
    ProjectContext& context;
    ConfigSnapshot snapshot;
    QString checkedDestination;
    QString modeNote;
    QString verdict;
    QString verdictTone;
    Rows* modes = new Rows(this);
    Rows* presets = new Rows(this);
};

} // namespace airlock
