#include "app/desktop/models/project.h"

#include "app/dashboard/wording.h"
#include "app/desktop/models/keys.h"
#include "engine/base/text.h"
#include "engine/sandbox/plan/image_choice.h"
#include "engine/state/sandbox_lock.h"

#include <QFile>
#include <QProcess>
#include <QRegularExpression>

#include <unistd.h>

namespace airlock {
namespace {

using LaunchMode = SandboxThread::LaunchMode;
constexpr qsizetype bannerLines = 4;

/// The lines round the one that a ConfigError names.
std::string excerptFor(const Failure& failure) {
    QFile file(QFile::decodeName(failure.file.c_str()));
    if (failure.line == 0 || !failure.file.starts_with('/') || !file.open(QIODevice::ReadOnly)) return "";
    const auto lines = QTextStream(&file).read(4 << 20).split('\n');
    const int wrong = failure.line;
    QString text;
    for (int line = std::max(wrong - 2, 1); line <= std::min<qsizetype>(wrong + 2, lines.size()); ++line) {
        text += QString::asprintf("%s%4d  ", line == wrong ? "▸" : " ", line) + lines[line - 1].left(200).remove('\r') +
                '\n';
    }
    return text.toStdString();
}

} // namespace

Project::Project(const std::filesystem::path& folder, const Host& host, const MonitorSettings& settings, Shell& shell,
                 QObject* parent)
    : QObject(parent), jobs(std::make_unique<Jobs>([this](const std::string& text) { tell(text); })),
      context{host,
              settings,
              shell,
              {folder, host.environment.home()},
              *question,
              [this](const std::string& text) { tell(text); },
              [this, post = mailbox.poster()](UserPrompt prompt) { post([this, prompt] { question->ask(prompt); }); },
              *jobs} {
    reloading.setSingleShot(true);
    reloading.setInterval(200);
    reloading.callOnTimeout(this, [this] { load(); });
    connect(&watcher, &QFileSystemWatcher::fileChanged, &reloading, qOverload<>(&QTimer::start));
    connect(&watcher, &QFileSystemWatcher::directoryChanged, this, [this] {
        if (!reloading.isActive()) reloading.start();
    });
    connect(question, &Question::changed, this, &Project::changed);
    connect(setup, &SetupPage::written, this, [this] { load(true); });
    connect(policy, &PolicyPage::saved, this, [this] { load(); });
    connect(overview, &SandboxPage::altered, this, [this] { load(); });
}

/// Both threads use the context.
Project::~Project() {
    thread.reset();
    jobs.reset();
}

void Project::watchFiles(const std::vector<std::filesystem::path>& files) {
    for (const auto& file : files) watcher.addPath(QFile::decodeName(file.c_str()));
    watcher.addPath(QFile::decodeName(folder().c_str()));
}

void Project::load(bool thenStart) {
    jobs->run([this, thenStart](const std::stop_token&) -> Jobs::Result {
        const auto& sources = context.sources;
        if (access(folder().c_str(), R_OK | X_OK) != 0) {
            return [this, text = "Cannot open " + folder().string() + ": " + std::generic_category().message(errno) +
                                 ". Check that it is there, and yours to read."] {
                if (!thread) fail({.message = text}, "");
            };
        }
        const bool isRunning = airlock::isRunning(sources.home, SandboxLayout::of(folder()));
        try {
            auto snapshot = PolicyPage::Snapshot::of(sources);
            const auto facts = SandboxPage::factsOf(snapshot.config, sources);
            const auto record = StateFolder(folder()).readRecord();
            const auto proposal = hasProjectConfig(folder()) || isRunning || (record && !snapshot.config.files.empty())
                                      ? std::nullopt
                                      : std::optional(Proposal::detect(sources, context.host.environment));
            return [=, this] {
                const auto& config = snapshot.config;
                watchFiles(config.files);
                const bool wasBroken = !std::exchange(configFault, {}).isEmpty();
                savedMode = config.network.policy;
                mayLearn = config.managed.learning;
                if (!context.sandbox) image = shown(nextImageName(config, record));
                policy->show(snapshot);
                overview->show(facts, config);
                if (proposal && !thread && currentPhase != New) setup->propose(*proposal, config);
                if (!thread && (currentPhase != Failed || wasBroken)) enter(proposal ? New : Stopped);
                if (isRunning || (thenStart && !proposal)) launch(isRunning ? LaunchMode::Attach : LaunchMode::Start);
                Q_EMIT changed();
            };
        } catch (const Error&) {
            const auto failure = Failure::ofCurrentException();
            const auto files = {ConfigEditor(sources).fileFor(Audience::Team),
                                ConfigEditor(sources).fileFor(Audience::Me)};
            return [this, isRunning, files = std::vector(files), failure, excerpt = excerptFor(failure)] {
                watchFiles(files);
                configFault = shown(failure.message);
                if (!thread) fail(failure, excerpt);
                if (isRunning) launch(LaunchMode::Attach);
                Q_EMIT changed();
            };
        }
    });
}

void Project::lookForSandbox() {
    if (thread || currentPhase == Loading) return;
    jobs->run([this](const std::stop_token&) -> Jobs::Result {
        return isRunning(context.sources.home, SandboxLayout::of(folder())) ? [this] { launch(LaunchMode::Attach); }
                                                                            : Jobs::Result();
    });
}

void Project::launch(LaunchMode next) {
    // An attempt to attach that has got nowhere yet gives way.
    if (thread && (next == LaunchMode::Attach || launchMode != LaunchMode::Attach || context.sandbox)) return;
    thread.reset();
    launchMode = next;
    if (launchMode != LaunchMode::Attach) {
        steps->set({});
        banner.clear();
        evidence.clear();
        learnedRules = {};
        enter(Starting);
        setPage(Terminal);
    }
    thread = std::make_unique<SandboxThread>(context.host, context.sources, launchMode, *this, context.showDialog);
}

void Project::stop() {
    if (!thread) return;
    question->declineAll();
    thread->stop();
    enter(Stopping);
}

void Project::detach() {
    canDetach() ? thread->detach() : stop();
}

void Project::enter(Phase next) {
    if (next != Failed && currentPhase == Failed) evidence.clear();
    if (std::exchange(currentPhase, next) != next) Q_EMIT phaseChanged();
    Q_EMIT changed();
}

void Project::fail(const Failure& failure, const std::string& more) {
    fault = shown(failure.advice());
    fault[0] = fault[0].toUpper();
    evidence = (shown(failure.console) + "\n" + shown(more)).remove(QRegularExpression("^\\n+|\\s+$"));
    enter(Failed);
}

void Project::tell(const std::string& text) {
    auto lines = banner.split('\n', Qt::SkipEmptyParts);
    auto line = shown(text).simplified().left(1000);
    if (line.isEmpty()) return;
    line[0] = line[0].toUpper();
    lines.removeAll(line);
    lines << line;
    banner = lines.last(std::min(lines.size(), bannerLines)).join('\n');
    Q_EMIT changed();
}

void Project::dismissBanner() {
    banner.clear();
    Q_EMIT changed();
}

void Project::noteProgress(const Event& event) {
    auto rows = steps->all();
    if (const auto* step = std::get_if<StepEvent>(&event)) {
        for (auto& row : rows) row.on = true;
        rows.append({.key = QString::number(rows.size()), .title = shown(step->title), .share = -1});
    } else if (const auto* layer = std::get_if<LayerEvent>(&event)) {
        const auto key = shown(layer->digest);
        const auto share =
            layer->total == 0 ? 1 : static_cast<double>(layer->received) / static_cast<double>(layer->total);
        const Row row{key,
                      (layer->digest.starts_with(LayerEvent::toolPrefix) ? "Tool " : "Layer ") +
                          key.section(':', 1).left(12),
                      shown(formatSize(layer->received) + " of " + formatSize(layer->total)),
                      "",
                      "",
                      share,
                      layer->done};
        const auto known = std::ranges::find(rows, key, &Row::key);
        known == rows.end() ? rows.append(row) : void(*known = row);
    }
    steps->set(rows);
}

void Project::onEvents(std::vector<Event> events) {
    const auto modeBefore = context.dashboard.status.mode;
    for (auto& event : events) {
        const auto* notice = std::get_if<NoticeEvent>(&event);
        // That the VM is emulated stands in the status line.
        if (notice && notice->topic != NoticeEvent::Topic::Emulation) tell(notice->text);
        if (const auto* refusal = std::get_if<RefusalEvent>(&event)) tell(sentenceFor(*refusal));
        if (currentPhase == Starting) noteProgress(event);
        context.dashboard.take(std::move(event));
    }
    traffic->refresh();
    prompt->refresh();
    resources->refresh(context.dashboard.history);
    overview->refreshDaemons();
    if (context.dashboard.status.mode != modeBefore) policy->refreshMode();
    Q_EMIT changed();
}

void Project::onUp(SandboxInfo info, std::vector<std::string> rejoined) {
    if (currentPhase == Stopping) return;
    rejoinedCommand = std::move(rejoined);
    hasMainCommand = true;
    context.info = std::move(info);
    context.sandbox = thread.get();
    context.dashboard = Dashboard(context.settings);
    context.dashboard.status.mode = savedMode;
    image = shown(context.info.image);
    traffic->clear();
    enter(Running);
    load();
}

void Project::onDetached(std::vector<std::string> rejoined) {
    rejoinedCommand = std::move(rejoined);
    Q_EMIT rejoinable();
}

void Project::onEnded(SandboxThread::Ending ending) {
    const bool wasUp = std::exchange(context.sandbox, nullptr) != nullptr;
    thread.reset();
    if (launchMode == LaunchMode::Attach && !wasUp) return; // it is still starting; the next look tries again
    context.dashboard.inbox.clear();
    context.dashboard.history.clear();
    learnedRules = std::move(ending.learnedRules);
    if (launchMode == LaunchMode::Learn && wasUp && learnedRules.empty() && !ending.failure)
        tell("The rules already cover all that this run used.");
    onEvents({});
    ending.failure ? fail(*ending.failure, excerptFor(*ending.failure) + ending.log) : enter(Stopped);
    load();
}

std::vector<std::string> Project::firstCommand() const {
    if (!ownsSandbox()) return rejoinedCommand;
    std::vector<std::string> words;
    for (const auto& word : QProcess::splitCommand(command)) words.push_back(word.toStdString());
    return words.empty() ? context.info.command : words;
}

void Project::noteExit(int code, const QString& lastLines) {
    if (!ownsSandbox() || currentPhase != Running) return;
    if (code != 0 || !command.isEmpty())
        evidence = lastLines + "\n\nIt exited with code " + QString::number(code) + ".";
    stop();
}

void Project::setPage(Page next) {
    if (std::exchange(currentPage, next) != next) Q_EMIT pageChanged();
}

QString Project::phaseTitle() const {
    if (question->isOpen() || waiting() > 0) return "needs you";
    if (currentPhase == Running && context.info.learning) return "learning";
    return QStringList{"", "new", "stopped", "starting", "running", "stopping", "failed"}.at(currentPhase);
}

QString Project::tone() const {
    if (question->isOpen() || waiting() > 0) return "warn";
    return QStringList{"faint", "faint", "faint", "accent", "good", "accent", "bad"}.at(currentPhase);
}

QString Project::modeTitle() const {
    return shown(titleOf(context.sandbox ? context.dashboard.status.mode : savedMode));
}

QString Project::statusLine() const {
    if (!context.sandbox) return path();
    const auto& status = context.dashboard.status;
    return QString("%L1 allowed  ·  %L2 denied  ·  %L3 waiting  ·  ")
               .arg(status.allowed)
               .arg(status.denied)
               .arg(waiting()) +
           (context.info.accelerated ? "hardware acceleration" : "emulated: slower, and a weaker boundary") +
           (ownsSandbox() ? "" : "  ·  started elsewhere");
}

void Project::showModes(QPointF at) {
    if (!context.sandbox) return setPage(Policy);
    std::vector<MenuItem> items{{"For this run"}};
    for (const auto mode : policyModes) {
        auto& item = items.emplace_back(
            MenuItem{.label = shown(titleOf(mode)), .isChecked = mode == context.dashboard.status.mode});
        if (strictnessOf(mode) < strictnessOf(context.info.loosestMode)) {
            item.label += ": locked by " + shown(context.info.lockedBy);
        } else {
            item.action = [this, mode] { context.sandbox ? context.sandbox->setMode(mode) : void(); };
        }
    }
    items.insert(items.end(), {{}, {"Edit the policy…", [this] { setPage(Policy); }}});
    context.shell.showMenu(std::move(items), at);
}

void Project::answerLearnedRules(bool write) {
    const auto forget = [this] {
        learnedRules = {};
        load();
    };
    write
        ? saveChanges(
              context, [learned = learnedRules](const ConfigEditor& editor) { return learned.changes(editor); }, forget)
        : forget();
}

bool Project::press(int key, int modifiers, QPointF menuAt) {
    const auto action = context.settings.actionFor(keyOf(key, Qt::KeyboardModifiers(modifiers)));
    // Tab moves the focus, as in any window.
    if (!action || key == Qt::Key_Tab) return false;
    if (traffic->perform(*action, menuAt)) return true;
    if (action == KeyAction::Back || action == KeyAction::SwitchSandbox) setPage(Terminal);
    if (action == KeyAction::OpenPolicy) showModes(menuAt);
    if (action == KeyAction::KillSandbox) Q_EMIT hangUpRequested();
    return true;
}

} // namespace airlock
