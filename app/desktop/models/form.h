// The form that is open in a project. It is checked as it is typed.
#pragma once

#include "app/desktop/models/config_writer.h"
#include "app/desktop/models/rows.h"

#include <QTimer>

namespace airlock {

struct FormInput {
    /// The changed fields, by key.
    QMap<QString, QString> typed;
    Audience audience = Audience::Team;
};

struct FormSpec {
    using Submit = std::function<void(const FormInput&, std::function<void()> done, Jobs::Failure failed)>;

    QString title;
    QString introduction;
    /// `title` is the label, `body` the text, `note` a hint and `tone` the kind: see Field.qml. For a file, `share` is
    /// the line to start at.
    QList<Row> fields;
    /// Unset if there is no choice between the team's file and the personal one.
    std::optional<Audience> audience;
    bool mayShare = true;
    QString saveLabel = "Save";
    /// Throws if the input is invalid. It runs on the jobs' thread.
    std::function<void(const FormInput&)> check;
    /// Empty for a read-only form.
    Submit save;
    /// Empty if there is nothing to remove.
    Submit remove;
    std::function<void()> onSaved;
};

using ChangesFor = std::function<std::vector<Change>(const FormInput&, const ConfigEditor&)>;
/// Saves a form's changes to the config.
FormSpec::Submit submitChanges(ProjectContext& context, ChangesFor changesFor);
/// A form that checks and saves such changes.
FormSpec configForm(ProjectContext& context, const ChangesFor& changesFor);

class Form : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(bool open READ isOpen NOTIFY opened)
    Q_PROPERTY(QString title READ title NOTIFY opened)
    Q_PROPERTY(QString introduction READ introduction NOTIFY opened)
    Q_PROPERTY(QString saveLabel READ saveLabel NOTIFY opened)
    Q_PROPERTY(bool removable READ isRemovable NOTIFY opened)
    Q_PROPERTY(bool hasAudience READ hasAudience NOTIFY opened)
    Q_PROPERTY(bool mayShare READ mayShare NOTIFY opened)
    Q_PROPERTY(QString problem MEMBER problem NOTIFY changed)
    Q_PROPERTY(bool forTeam MEMBER forTeam NOTIFY changed)
    Q_PROPERTY(airlock::Rows* fields MEMBER fields CONSTANT)

public:
    Form(Jobs& jobs, PromptQueue& prompts, QObject* parent);

    void open(FormSpec next);

    bool isOpen() const { return !spec.fields.empty(); }
    bool isEdited() const { return !typed.empty(); }
    QString title() const { return spec.title; }
    QString introduction() const { return spec.introduction; }
    QString saveLabel() const { return spec.save ? spec.saveLabel : ""; }
    bool isRemovable() const { return spec.remove != nullptr; }
    bool hasAudience() const { return spec.audience.has_value(); }
    bool mayShare() const { return spec.mayShare; }

    Q_INVOKABLE void setField(const QString& key, const QString& text);
    Q_INVOKABLE void save() { submit(spec.save); }
    Q_INVOKABLE void remove() { submit(spec.remove); }
    /// Closes it, but asks first if that would discard anything.
    Q_INVOKABLE void dismiss();
    Q_INVOKABLE void close() { open({}); }

Q_SIGNALS:
    /// A form was opened or closed.
    void opened();
    void changed();

private:
    FormInput input() const { return {typed, forTeam ? Audience::Team : Audience::Me}; }
    void submit(const FormSpec::Submit& action);
    void check();
    /// Returns a handler that shows an error, unless another form is open by then.
    Jobs::Failure errorHandler();

    Jobs& jobs;
    PromptQueue& prompts;
    FormSpec spec;
    int generation = 0;
    QMap<QString, QString> typed;
    bool forTeam = true;
    bool isSaving = false;
    QString problem;
    Rows* fields = new Rows(this);
    QTimer checking;
};

} // namespace airlock
