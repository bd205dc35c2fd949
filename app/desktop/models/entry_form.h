// The form for one rule, secret, middleware or group of ports. It is checked as it is typed.
#pragma once

#include "app/desktop/models/config_writer.h"
#include "app/desktop/models/rows.h"

#include <QTimer>

namespace airlock {

class EntryForm : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(bool open MEMBER open NOTIFY changed)
    Q_PROPERTY(bool isNew READ isNew NOTIFY changed)
    Q_PROPERTY(QString title MEMBER title NOTIFY changed)
    Q_PROPERTY(QString origin MEMBER origin NOTIFY changed)
    Q_PROPERTY(QString problem MEMBER problem NOTIFY changed)
    Q_PROPERTY(bool forTeam MEMBER forTeam NOTIFY changed)
    Q_PROPERTY(bool mayShare MEMBER mayShare NOTIFY changed)
    Q_PROPERTY(airlock::Rows* fields MEMBER fields CONSTANT)

public:
    EntryForm(ProjectContext& context, QObject* parent);

    /// With no values, it is a new one, and the last part of its key is ignored.
    void edit(ConfigEntry entry, const QString& sources);
    bool isNew() const { return entry.values.empty(); }

    Q_INVOKABLE void setField(const QString& key, const QString& text);
    Q_INVOKABLE void save();
    Q_INVOKABLE void remove();
    Q_INVOKABLE void close();

Q_SIGNALS:
    void changed();
    void saved();

private:
    MakeChanges changes() const;
    void submit(MakeChanges make);
    void check();
    void complain(const std::string& text);

    ProjectContext& context;
    ConfigEntry entry;
    QMap<QString, QString> typed;
    bool open = false;
    bool forTeam = true;
    bool mayShare = true;
    QString title;
    QString origin;
    QString problem;
    Rows* fields = new Rows(this);
    QTimer checking;
};

} // namespace airlock
