#include "app/desktop/models/changes_page.h"

#include "app/desktop/models/prompt_queue.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/review/change_text.h"
#include "engine/state/project_record.h"
#include "engine/vm/machine.h"

#include <QDateTime>

#include <ranges>

namespace airlock {
namespace {

constexpr std::chrono::seconds changePollInterval{1};
/// After this many polls without a change, compare anyway. This catches the user's own edits, and hosts without a
/// guard.
constexpr int maxQuietPolls = 5;
constexpr size_t maxFileRows = 2000;
constexpr size_t maxDiffLines = 2000;
constexpr size_t maxDiffLineBytes = 1000;
constexpr size_t maxNamedInDialog = 8;

QList<Row> rowsOf(std::vector<FileChange> files) {
    if (files.size() > maxFileRows) // a flood must not push out the flagged ones
        std::ranges::stable_partition(
            files, [](const FileChange& file) { return file.flag != ChangeFlag::None && !file.isIgnored; });
    QList<Row> rows;
    for (const auto& file : files | std::views::take(maxFileRows)) {
        std::vector notes{std::string(namesOf(file.kind).at(std::to_underlying(file.kind))), describe(file.flag),
                          describe(file.author), std::string(file.isIgnored ? "ignored" : "")};
        std::erase(notes, "");
        const auto* tone = file.kind == FileChange::Kind::Added     ? "good"
                           : file.kind == FileChange::Kind::Deleted ? "bad"
                                                                    : "accent";
        rows.append({storable(file.path), qt(printable(file.path)), qt(join(notes, " · ")), qt(lineCountsOf(file)),
                     tone, 0, file.flag != ChangeFlag::None});
    }
    return rows;
}

QList<Row> rowsOf(const Timeline& timeline, bool isOfTask) {
    QList<Row> rows{{"", isOfTask ? "The whole task" : "The last run", "and what came after"}};
    for (const auto& checkpoint : std::views::reverse(timeline.checkpoints)) {
        const auto time = QDateTime::fromMSecsSinceEpoch(checkpoint.time / 1'000'000);
        const auto files = checkpoint.changedFiles == 0 ? "" : " · " + counted(checkpoint.changedFiles, "file");
        rows.append({QString::number(checkpoint.id),
                     checkpoint.name.empty() ? asSentence(checkpoint.title()) : shown(checkpoint.name),
                     time.toString(time.date() == QDate::currentDate() ? "HH:mm:ss" : "MMM d, HH:mm") + qt(files)});
    }
    return rows;
}

/// Truncates the patch to what a text view can lay out quickly, and drops the lines that only repeat the file's name.
QString shownDiff(std::string_view patch) {
    std::string text;
    size_t lines = 0;
    bool isInHeader = true;
    for (const auto range : std::views::split(patch, '\n')) {
        std::string_view line(range);
        if (line.ends_with('\r')) line.remove_suffix(1);
        isInHeader = isInHeader && !line.starts_with("@@");
        if (isInHeader && (line.starts_with("diff ") || line.starts_with("--- ") || line.starts_with("+++ "))) continue;
        if (++lines > maxDiffLines) {
            text += "The rest is not shown here. `airlock diff` prints all of it.";
            break;
        }
        text += printableLines(line.substr(0, maxDiffLineBytes));
        if (line.size() > maxDiffLineBytes)
            text += " [and " + formatSize(line.size() - maxDiffLineBytes) + " more on this line]";
        text += '\n';
    }
    return qt(text.substr(0, text.find_last_not_of('\n') + 1));
}

} // namespace

struct ChangesPage::Loaded {
    std::string version;
    Timeline timeline;
    ChangeRange range;
    QList<Row> files;
    std::string summary;
    std::string leftOut;
    bool hasChanges = false;

    void compare(const Checkpoints& checkpoints, const QString& chosen, bool isStep) {
        timeline = checkpoints.store.read();
        const auto& all = timeline.checkpoints;
        summary = "There is no checkpoint yet. One is taken each time the sandbox starts.";
        if (all.empty()) return;
        const auto found = std::ranges::find(all, chosen.toLongLong(), &Checkpoint::id);
        const auto* start = checkpoints.layout.task.empty() ? timeline.last(Checkpoint::Kind::Start) : nullptr;
        range.from = std::to_string(found != all.end() ? found->id : start != nullptr ? start->id : all.front().id);
        if (isStep && found != all.end())
            range.to = std::exchange(range.from, std::to_string(found == all.begin() ? found->id : found[-1].id));
        const auto changes = checkpoints.changes(range);
        files = rowsOf(changes.files);
        summary = totalsOf(changes);
        hasChanges = !summary.empty();
        if (!hasChanges) summary = "Nothing has changed.";
        if (changes.files.size() > maxFileRows) summary += " The first 2,000 are listed.";
        leftOut = trimmed(listOf("Checkpoints leave these out:", changes.leftOut, 2));
    }
};

ChangesPage::ChangesPage(ProjectContext& context, QObject* parent) : QObject(parent), context(context) {
    polling.setInterval(changePollInterval);
    polling.callOnTimeout(this, [this] {
        if (!isLoading) refresh(++quietPolls >= maxQuietPolls);
    });
}

ChangesPage::~ChangesPage() = default;

void ChangesPage::withHost(std::function<Jobs::Result(const ReviewHost&, const std::stop_token&)> work,
                           Jobs::Failure failed) {
    if (!jobs) {
        jobs = std::make_unique<Jobs>(
            [this](const std::string& text) { context.notices.add(Notices::Level::Error, text); });
    }
    const auto job = [this, &host = context.host, work = std::move(work)](const std::stop_token& stop) {
        if (!backend) backend = makeBackend(host.installation);
        return work({host.environment, host.installation, *backend}, stop);
    };
    jobs->run(job, std::move(failed));
}

void ChangesPage::setShown(bool isOn) {
    isOn ? polling.start() : polling.stop();
    if (isOn) refresh(true);
}

void ChangesPage::refresh(bool isForced) {
    if (std::exchange(isLoading, true)) return void(isStale = true);
    const auto load = [this, layout = context.layout, known = isForced ? std::nullopt : std::optional(storeVersion),
                       chosen = checkpoint,
                       isStep = isStepShown()](const ReviewHost& host, const std::stop_token& stop) -> Jobs::Result {
        const Checkpoints checkpoints(layout, host, stop);
        std::optional<Loaded> loaded = Loaded{checkpoints.store.version()};
        try {
            loaded->version == known ? loaded.reset() : loaded->compare(checkpoints, chosen, isStep);
        } catch (const std::runtime_error& error) {
            loaded->summary = error.what();
        }
        return [this, loaded] {
            isLoading = false;
            if (std::exchange(isStale, false)) return refresh(true);
            if (loaded) show(*loaded);
        };
    };
    withHost(load, [this](const std::string&) { isLoading = false; });
}

void ChangesPage::show(const Loaded& loaded) {
    quietPolls = 0;
    storeVersion = loaded.version;
    from = loaded.range.from;
    to = loaded.range.to;
    const int row = selectedRow();
    files->set(loaded.files);
    timeline->set(rowsOf(loaded.timeline, !context.layout.task.empty()));
    if (checkpointRow() < 0) checkpoint.clear();
    summary = asSentence(loaded.summary);
    leftOut = shown(loaded.leftOut);
    mayRevert = loaded.hasChanges && to.empty();
    mayRedo =
        !loaded.timeline.checkpoints.empty() && loaded.timeline.checkpoints.back().kind == Checkpoint::Kind::AfterUndo;
    select(selectedRow() >= 0 ? selectedRow() : row);
}

int ChangesPage::selectedRow() const {
    return files->rowOf(storable(selectedPath));
}

void ChangesPage::select(int row) {
    selectedPath = storedBytesIn(files->all().value(std::max(0, std::min(row, files->count() - 1))).key);
    Q_EMIT changed();
    loadDiff();
}

void ChangesPage::loadDiff() {
    if (std::exchange(isLoadingDiff, true)) return void(isDiffStale = true);
    const auto take = [this](const QString& text) {
        isLoadingDiff = false;
        if (std::exchange(isDiffStale, false)) return loadDiff();
        if (std::exchange(diff, text) != text) Q_EMIT diffChanged();
    };
    if (selectedPath.empty()) return take("");
    const auto load = [take, layout = context.layout, range = ChangeRange{from, to, {selectedPath}}](
                          const ReviewHost& host, const std::stop_token& stop) -> Jobs::Result {
        return [take, text = shownDiff(Checkpoints(layout, host, stop).diff(range))] { take(text); };
    };
    withHost(load, [take](const std::string& error) { take(asSentence(error)); });
}

void ChangesPage::chooseCheckpoint(int row) {
    checkpoint = timeline->all().value(row).key;
    showStep(showsStep);
}

void ChangesPage::showStep(bool isOn) {
    showsStep = isOn;
    mayRevert = false; // until the list has been reloaded
    Q_EMIT changed();
    refresh(true);
}

void ChangesPage::takeCheckpoint() {
    withHost([this, layout = context.layout](const ReviewHost& host, const std::stop_token& stop) -> Jobs::Result {
        ProjectRecord(host.environment.home(), layout.project).create();
        Checkpoints(layout, host, stop).take("");
        return [this] { refresh(true); };
    });
}

void ChangesPage::revertSelected() {
    if (!selectedPath.empty()) planUndo({{from, "", {selectedPath}}});
}

void ChangesPage::planUndo(const UndoOptions& options) {
    withHost([this, options, layout = context.layout](const ReviewHost& host,
                                                      const std::stop_token& stop) -> Jobs::Result {
        return
            [this, options, plan = Checkpoints(layout, host, stop).planUndo(options)] { confirmUndo(options, plan); };
    });
}

void ChangesPage::confirmUndo(const UndoOptions& options, const UndoOutcome& plan) {
    const auto notes = listOf("These stay as they are:", plan.kept, maxNamedInDialog) +
                       listOf("These cannot be reverted:", plan.problems, maxNamedInDialog);
    const auto& paths = options.range.paths;
    const auto title = options.isRedo  ? "Take back the last revert?"
                       : paths.empty() ? "Revert all changes?"
                                       : "Revert " + printable(paths.front()) + "?";
    if (!paths.empty() && !plan.kept.empty()) {
        auto forced = options;
        forced.isForced = true;
        return context.prompts.confirm(
            {title,
             "This also discards your own edit, since " + plan.kept.front().reason + ". You can take the revert back.",
             "Revert", true},
            [this, forced] { undo(forced); });
    }
    if (!plan.changesAnything()) return context.prompts.inform("There is nothing to revert", trimmed(notes));
    context.prompts.confirm({title,
                             trimmed("This will " + describe(plan, false) + ". You can take that back.\n\n" + notes),
                             options.isRedo ? "Take it back" : "Revert"},
                            [this, options] { undo(options); });
}

void ChangesPage::undo(const UndoOptions& options) {
    withHost(
        [this, options, layout = context.layout](const ReviewHost& host, const std::stop_token& stop) -> Jobs::Result {
            return [this, outcome = Checkpoints(layout, host, stop).undo(options)] {
                if (outcome.changesAnything())
                    context.notices.add(Notices::Level::Success, describe(outcome, true) + ".");
                if (!outcome.problems.empty())
                    context.notices.add(
                        Notices::Level::Warning,
                        trimmed(listOf("These could not be reverted:", outcome.problems, maxNamedInDialog)));
                refresh(true);
            };
        });
}

} // namespace airlock
