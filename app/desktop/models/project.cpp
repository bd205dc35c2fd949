#include "app/desktop/models/project.h"

#include "app/dashboard/wording.h"
#include "app/desktop/models/file_form.h"
#include "app/desktop/models/project_list.h"
#include "app/desktop/models/start_progress.h"
#include "engine/sandbox/plan/image_choice.h"
#include "engine/state/sandbox_list.h"

#include <QFile>
#include <QFileSystemWatcher>

#include <QDateTime>
#include <QDir>
#include <unistd.h>

namespace airlock {
namespace {

using LaunchMode = SandboxThread::LaunchMode;
using Level = Notices::Level;

std::optional<StoredRun> lastDetachedRun(const ConfigSources& sources, const SandboxLayout& layout) {
    try {
        const SandboxList sandboxes(sources.home);
        const auto listed = sandboxes.of(layout);
        return listed ? StoredRun::read(sandboxes.lastRunOf(listed->name)) : std::nullopt;
    } catch (const Error&) {
        return std::nullopt; // it must not keep the project from opening
    }
}

/// A value that changes when one of the project's config files is created, deleted or replaced.
QString stampOfConfigIn(const std::filesystem::path& folder) {
    QString stamp = QDir(folder).exists() ? "there" : "gone";
    for (const auto& file : QDir(folder).entryInfoList({"airlock.*"}, QDir::Files))
        stamp += file.fileName() + QString::number(file.metadataChangeTime().toMSecsSinceEpoch());
    return stamp;
}

std::string terminalOutputOf(const StoredRun& run) {
    std::string output;
    for (const auto& [stream, bytes] : run.output)
        output += stream == OutputStream::Terminal
                      ? bytes
                      : QByteArray::fromStdString(bytes).replace("\n", "\r\n").toStdString();
    return output;
}

} // namespace

/// What load() reads, off the GUI thread.
struct Project::Loaded {
    Loaded(const ConfigSources& sources, const SandboxLayout& layout, const Environment& environment, bool isRunning)
        : isRunning(isRunning), snapshot(ConfigSnapshot::of(sources)),
          facts(SandboxPage::factsOf(snapshot.config, sources, layout)), agents(agentChoices(snapshot.config)),
          record(layout.state.readRecord()) {
        if (layout.task.empty() && !hasProjectConfig(sources.project) && !isRunning &&
            (!record || snapshot.config.files.empty()))
            proposal = Proposal::detect(sources, environment);
        if (proposal) usedAgent = agentUsedIn(sources.project);
    }

    bool isRunning;
    ConfigSnapshot snapshot;
    QList<Row> facts;
    std::vector<AgentChoice> agents;
    std::optional<RunRecord> record;
    /// For a project that has no config yet.
    std::optional<Proposal> proposal;
    std::string usedAgent;
    std::optional<StoredRun> lastRun;
};

Project::Project(const SandboxLayout& layout, const Host& host, Shell& shell, ProjectList& list)
    : QObject(&list), list(list),
      jobs(std::make_unique<Jobs>([this](const std::string& text) { notices->add(Level::Error, text); })),
      context{host,
              list.settings,
              shell,
              {layout.project, host.environment.home()},
              layout,
              *prompts,
              *notices,
              *form,
              [this] { restart(); },
              [this] { load(); },
              [this, post = mailbox.poster()](UserPrompt prompt) { post([this, prompt] { prompts->ask(prompt); }); },
              *jobs} {
    reloading.setSingleShot(true);
    reloading.setInterval(200);
    reloading.callOnTimeout(this, [this] { load(); });
    connect(prompts, &PromptQueue::changed, this, &Project::changed);
    connect(bridge, &BridgePage::requestChanged, this, &Project::noteRequest);
    connect(setup, &SetupPage::written, this, [this] { load(true); });
    connect(overview, &SandboxPage::discardRequested, this, &Project::discardTask);
    connect(choice, &LaunchChoice::changed, this, [this] {
        if (currentPhase == New) setup->setAgent(choice->agent());
    });
}

/// Stops the threads first, since they use the context.
Project::~Project() {
    thread.reset();
    jobs.reset();
    delete changes;
}

void Project::watchFiles(const std::vector<std::filesystem::path>& files) {
    if (!watcher) {
        watcher = new QFileSystemWatcher(this);
        connect(watcher, &QFileSystemWatcher::fileChanged, &reloading, qOverload<>(&QTimer::start));
        connect(watcher, &QFileSystemWatcher::directoryChanged, this, [this] {
            // An agent changes the folder all the time.
            const auto stamp = stampOfConfigIn(context.sources.project);
            if (std::exchange(configStamp, stamp) != stamp) reloading.start();
        });
    }
    for (const auto& file : files) watcher->addPath(QFile::decodeName(file.c_str()));
    watcher->addPath(QFile::decodeName(context.sources.project.c_str()));
}

void Project::load(bool thenStart) {
    jobs->run([this, thenStart, isFirst = currentPhase == Loading](const std::stop_token&) -> Jobs::Result {
        const auto& sources = context.sources;
        if (access(sources.project.c_str(), R_OK | X_OK) != 0) {
            return [this, reason = std::generic_category().message(errno)] {
                if (thread) return;
                failure->showMissingFolder(reason);
                hasFailedToLoad = true;
                enter(Failed);
            };
        }
        const bool isRunning = airlock::isRunning(sources.home, context.layout);
        try {
            Loaded loaded(sources, context.layout, context.host.environment, isRunning);
            if (isFirst && !isRunning) loaded.lastRun = lastDetachedRun(sources, context.layout);
            return [=, this] { show(loaded, thenStart); };
        } catch (const Error&) {
            const ConfigEditor editor(sources);
            return [this, isRunning, files = std::vector{editor.fileFor(Audience::Team), editor.fileFor(Audience::Me)},
                    error = Failure::ofCurrentException()] {
                watchFiles(files);
                const auto text = shown(error.message).remove(shown(context.sources.project.native()) + "/");
                if (std::exchange(configError, text) != text && context.sandbox) {
                    notices->add(
                        Level::Error,
                        "The config has an error, and the sandbox keeps its last policy. " + text.toStdString(), "Edit",
                        [this, file = error.file.starts_with('/') ? error.file : files.front().string(),
                         line = error.line] { openConfigFile(context, file, line); });
                }
                if (isRunning) attach();
                if (context.sandbox || ownsSandbox()) return Q_EMIT changed();
                failure->show(error);
                hasFailedToLoad = true;
                enter(Failed);
            };
        }
    });
}

void Project::show(const Loaded& loaded, bool thenStart) {
    const auto& config = loaded.snapshot.config;
    watchFiles(config.files);
    if (!std::exchange(configError, {}).isEmpty()) notices->withdraw("Edit");
    savedMode = config.network.policy;
    mayLearn = config.managed.learning;
    forwards = config.network.toGuest;
    if (!context.sandbox) image = shown(nextImageName(config, loaded.record));
    choice->offer(loaded.agents);
    policy->show(loaded.snapshot);
    entries->show(loaded.snapshot);
    overview->show(loaded.facts, config);
    const bool isNew = loaded.proposal && !thread;
    if (isNew && currentPhase != New) {
        choice->setAgent(loaded.usedAgent.empty() ? list.usualAgent() : QString::fromStdString(loaded.usedAgent));
        setup->propose(*loaded.proposal, config);
        setup->setAgent(choice->agent());
    }
    if (!thread && (currentPhase != Failed || std::exchange(hasFailedToLoad, false))) enter(isNew ? New : Stopped);
    if (loaded.isRunning) attach();
    if (!loaded.isRunning && thenStart && !loaded.proposal) start();
    if (loaded.lastRun && !thread) Q_EMIT outputFound(terminalOutputOf(*loaded.lastRun), loaded.lastRun->result.code);
    Q_EMIT changed();
}

void Project::attach() {
    if (!isLeaving && !startsAgain) launch(LaunchMode::Attach);
}

void Project::launch(LaunchMode next) {
    // A start replaces an attempt to attach that has not connected yet.
    if (thread && (next == LaunchMode::Attach || !isAttached() || context.sandbox)) return;
    thread.reset();
    launchMode = next;
    isAdopted = false;
    auto sources = context.sources;
    if (!isAttached()) {
        if (!choice->agentName().isEmpty()) sources.agent = choice->agent().name;
        steps->set({});
        notices->clear();
        learnedRules = {};
        hasFailedToLoad = false;
        enter(Starting);
        setPage(Terminal);
    }
    thread = std::make_unique<SandboxThread>(context.host, sources, context.layout, launchMode,
                                             static_cast<Listener&>(*this), context.showDialog);
}

void Project::restart() {
    if (!context.sandbox) return start();
    startsAgain = true;
    if (currentPhase != Stopping) stop();
}

void Project::stop() {
    if (!thread) return;
    prompts->declineAll();
    thread->stop();
    enter(Stopping);
}

void Project::leave(bool keepsRunning) {
    isLeaving = true;
    startsAgain = false;
    if (currentPhase == Stopping) return;
    keepsRunning&& currentPhase == Running ? thread->detach() : stop();
}

void Project::enter(Phase next) {
    if (std::exchange(currentPhase, next) != next) Q_EMIT phaseChanged();
    Q_EMIT changed();
}

void Project::setPage(Page next) {
    if (std::exchange(currentPage, next) != next) Q_EMIT pageChanged();
}

void Project::noteTabs(bool hasAny) {
    if (std::exchange(hasTabs, hasAny) != hasAny) Q_EMIT changed();
}

bool Project::usesHostPort(uint16_t port) const {
    return context.sandbox != nullptr && !isTask() && std::ranges::contains(forwards, port, &PortForward::hostPort);
}

void Project::onEvents(std::vector<Event> events) {
    const auto before = context.dashboard.status;
    bool hasTraffic = events.empty();
    bool hasApprovals = events.empty();
    for (auto& event : events) {
        const auto* notice = std::get_if<NoticeEvent>(&event);
        // Emulation is shown in the status line, and a step's output under that step.
        if (notice && notice->topic != NoticeEvent::Topic::Emulation && notice->topic != NoticeEvent::Topic::Output)
            notices->add(notice->level == NoticeEvent::Level::Warning ? Level::Warning : Level::Info, notice->text);
        if (const auto* refusal = std::get_if<RefusalEvent>(&event))
            notices->add(Level::Warning, sentenceFor(*refusal));
        if (currentPhase == Starting) noteProgress(*steps, event);
        hasTraffic =
            hasTraffic || std::holds_alternative<RequestEvent>(event) || std::holds_alternative<ConnectionEvent>(event);
        hasApprovals = hasApprovals || std::holds_alternative<ApprovalEvent>(event);
        context.dashboard.take(std::move(event));
    }
    if (hasTraffic) traffic->refresh();
    if (hasApprovals) Q_EMIT approvalsChanged();
    resources->refresh(context.dashboard.history);
    overview->refreshDaemons();
    if (context.dashboard.status.mode != before.mode) policy->refreshMode();
    noteActivity(before.activity);
    Q_EMIT changed();
}

void Project::onUp(SandboxInfo info, std::vector<HeldTerminal> terminals, bool adopts) {
    if (currentPhase == Stopping) return;
    rejoinable = std::move(terminals);
    isAdopted = adopts;
    context.info = std::move(info);
    context.sandbox = thread.get();
    context.dashboard = Dashboard(context.settings);
    context.dashboard.status.mode = savedMode;
    image = shown(context.info.image);
    choice->setAgent(QString::fromStdString(context.info.agent.name));
    traffic->clear();
    enter(Running);
    load();
}

void Project::onDetached(HeldTerminal command) {
    rejoinable.push_back(std::move(command));
    Q_EMIT terminalsRejoinable();
}

void Project::onEnded(SandboxThread::Ending ending) {
    const bool wasUp = std::exchange(context.sandbox, nullptr) != nullptr;
    thread.reset();
    if (isAttached() && !wasUp && currentPhase != Stopping) return; // still starting; the next poll retries
    context.dashboard.inbox.clear();
    context.dashboard.history.clear();
    bridge->show({});
    learnedRules = std::move(ending.learnedRules);
    if (launchMode == LaunchMode::Learn && wasUp && learnedRules.empty() && !ending.failure)
        notices->add(Level::Success, "The rules already cover everything that this run used.");
    if (!ending.changes.empty()) {
        const auto totals = ending.changes.substr(0, ending.changes.find('\n'));
        notices->add(Level::Info, totals, "Review", [this] { setPage(Changes); });
    }
    notices->withdraw("Restart");
    onEvents({});
    if (ending.failure) failure->show(*ending.failure);
    hasFailedToLoad = false;
    enter(ending.failure ? Failed : Stopped);
    Q_EMIT ended();
    std::exchange(startsAgain, false) && !ending.failure ? start() : load();
}

} // namespace airlock
