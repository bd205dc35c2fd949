// The Policy page: the mode and the entries as the files have them, each with its source.
#pragma once

#include "app/desktop/models/entry_form.h"

namespace airlock {

class PolicyPage : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(airlock::Rows* modes MEMBER modes CONSTANT)
    Q_PROPERTY(airlock::Rows* presets MEMBER presets CONSTANT)
    Q_PROPERTY(airlock::Rows* rules MEMBER rules CONSTANT)
    Q_PROPERTY(airlock::Rows* secrets MEMBER secrets CONSTANT)
    Q_PROPERTY(airlock::Rows* middleware MEMBER middleware CONSTANT)
    Q_PROPERTY(airlock::Rows* ports MEMBER ports CONSTANT)
    Q_PROPERTY(airlock::EntryForm* form MEMBER form CONSTANT)
    Q_PROPERTY(QString modeNote MEMBER modeNote NOTIFY changed)
    Q_PROPERTY(QString verdict MEMBER verdict NOTIFY changed)
    Q_PROPERTY(QString verdictTone MEMBER verdictTone NOTIFY changed)

public:
    /// What the page shows of the files. Made off the GUI thread.
    struct Snapshot {
        static Snapshot of(const ConfigSources& sources);

        Config config;
        std::vector<ConfigEntry> entries;
        std::vector<std::pair<std::string, std::string>> presets;
    };

    PolicyPage(ProjectContext& context, QObject* parent);

    void show(Snapshot next);
    /// After a change of the live mode.
    void refreshMode();

    Q_INVOKABLE void chooseMode(const QString& name);
    Q_INVOKABLE void togglePreset(const QString& name);
    /// Brings what was edited elsewhere into the running sandbox.
    Q_INVOKABLE void apply();
    /// With no name, a new one.
    Q_INVOKABLE void edit(const QString& table, const QString& name);
    Q_INVOKABLE void check(const QString& destination);

Q_SIGNALS:
    void changed();
    void saved();

private:
    QString sourcesOf(const std::vector<std::string>& sources) const;
    QList<Row> rowsOf(const std::string& table) const;

    ProjectContext& context;
    Snapshot snapshot;
    QString question;
    QString modeNote;
    QString verdict;
    QString verdictTone;
    Rows* modes = new Rows(this);
    Rows* presets = new Rows(this);
    Rows* rules = new Rows(this);
    Rows* secrets = new Rows(this);
    Rows* middleware = new Rows(this);
    Rows* ports = new Rows(this);
    EntryForm* form = new EntryForm(context, this);
};

} // namespace airlock
