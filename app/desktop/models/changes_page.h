// The Changes page: the files that have changed since a checkpoint, the diff of one, and reverting them.
#pragma once

#include "app/desktop/models/context.h"
#include "app/desktop/models/rows.h"
#include "engine/review/checkpoints.h"

#include <QTimer>

namespace airlock {

class ChangesPage : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    /// It looks for changes only while it is on the screen.
    Q_PROPERTY(bool shown READ isShown WRITE setShown NOTIFY changed)
    /// `body` has the notes, and `note` the line counts. `on` means that the file is flagged.
    Q_PROPERTY(airlock::Rows* files MEMBER files CONSTANT)
    /// The newest first. The first row has an empty key, and stands for the last run or the whole task.
    Q_PROPERTY(airlock::Rows* timeline MEMBER timeline CONSTANT)
    Q_PROPERTY(QString checkpoint MEMBER checkpoint NOTIFY changed)
    Q_PROPERTY(int checkpointRow READ checkpointRow NOTIFY changed)
    /// Shows what led up to the chosen checkpoint, rather than what came after it.
    Q_PROPERTY(bool showsStep READ isStepShown WRITE showStep NOTIFY changed)
    Q_PROPERTY(int selected READ selectedRow NOTIFY changed)
    Q_PROPERTY(QString selectedName READ selectedName NOTIFY changed)
    Q_PROPERTY(QString diff MEMBER diff NOTIFY diffChanged)
    Q_PROPERTY(QString summary MEMBER summary NOTIFY changed)
    Q_PROPERTY(QString leftOut MEMBER leftOut NOTIFY changed)
    Q_PROPERTY(bool mayRevert MEMBER mayRevert NOTIFY changed)
    Q_PROPERTY(bool mayRedo MEMBER mayRedo NOTIFY changed)

public:
    ChangesPage(ProjectContext& context, QObject* parent);
    ~ChangesPage() override;

    bool isShown() const { return polling.isActive(); }
    void setShown(bool isOn);
    bool isStepShown() const { return showsStep && !checkpoint.isEmpty(); }
    void showStep(bool isOn);
    int checkpointRow() const { return timeline->rowOf(checkpoint); }
    int selectedRow() const;
    QString selectedName() const { return files->all().value(selectedRow()).title; }

    Q_INVOKABLE void select(int row);
    Q_INVOKABLE void chooseCheckpoint(int row);
    Q_INVOKABLE void revertSelected();
    Q_INVOKABLE void revertAll() { planUndo({{from}}); }
    Q_INVOKABLE void redo() { planUndo({.isRedo = true}); }
    Q_INVOKABLE void takeCheckpoint();

    /// Runs `work` on the page's own thread, since it may take long.
    void withHost(std::function<Jobs::Result(const ReviewHost&, const std::stop_token&)> work,
                  Jobs::Failure failed = {});

Q_SIGNALS:
    void changed();
    void diffChanged();

private:
    struct Loaded;

    /// With `isForced` it compares the files even if no guard has seen a change.
    void refresh(bool isForced);
    void show(const Loaded& loaded);
    void loadDiff();
    void planUndo(const UndoOptions& options);
    void confirmUndo(const UndoOptions& options, const UndoOutcome& plan);
    void undo(const UndoOptions& options);

    ProjectContext& context;
    Rows* files = new Rows(this);
    Rows* timeline = new Rows(this);
    QString checkpoint;
    bool showsStep = false;
    /// The checkpoints that are compared. `to` is empty for the files as they are.
    std::string from;
    std::string to;
    std::string selectedPath;
    QString diff;
    QString summary;
    QString leftOut;
    bool mayRevert = false;
    bool mayRedo = false;

    QTimer polling;
    std::string storeVersion;
    int quietPolls = 0;
    bool isLoading = false;
    bool isStale = false;
    bool isLoadingDiff = false;
    bool isDiffStale = false;
    /// Both are made when they are first needed. Only the jobs' thread uses the back end.
    std::unique_ptr<Backend> backend;
    std::unique_ptr<Jobs> jobs;
};

} // namespace airlock
