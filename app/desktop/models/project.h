// One project or task in the window: the state of its sandbox, and the models of its pages.
#pragma once

#include "app/desktop/models/bridge_page.h"
#include "app/desktop/models/changes_page.h"
#include "app/desktop/models/failure_page.h"
#include "app/desktop/models/form.h"
#include "app/desktop/models/launch_choice.h"
#include "app/desktop/models/policy_page.h"
#include "app/desktop/models/prompt_queue.h"
#include "app/desktop/models/resources.h"
#include "app/desktop/models/sandbox_page.h"
#include "app/desktop/models/setup_page.h"
#include "app/desktop/models/traffic_page.h"

class QFileSystemWatcher;

namespace airlock {

class Project : public QObject, private SandboxThread::Listener {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(QString name READ name CONSTANT)
    /// Empty unless this is one of a project's tasks.
    Q_PROPERTY(QString task READ task CONSTANT)
    Q_PROPERTY(QString path READ path CONSTANT)
    Q_PROPERTY(Phase phase READ phase NOTIFY phaseChanged)
    Q_PROPERTY(QString phaseTitle READ phaseTitle NOTIFY changed)
    Q_PROPERTY(QString tone READ tone NOTIFY changed)
    Q_PROPERTY(Page page READ page WRITE setPage NOTIFY pageChanged)
    Q_PROPERTY(QString image MEMBER image NOTIFY changed)
    Q_PROPERTY(QString modeTitle READ modeTitle NOTIFY changed)
    Q_PROPERTY(QString statusLine READ statusLine NOTIFY changed)
    Q_PROPERTY(int waiting READ waiting NOTIFY changed)
    Q_PROPERTY(QString configError MEMBER configError NOTIFY changed)
    Q_PROPERTY(bool hasTabs MEMBER hasTabs NOTIFY changed)
    Q_PROPERTY(QString learnedRules READ learnedRulesText NOTIFY changed)
    Q_PROPERTY(bool mayLearn MEMBER mayLearn NOTIFY changed)
    Q_PROPERTY(airlock::Rows* steps MEMBER steps CONSTANT)
    Q_PROPERTY(airlock::PromptQueue* prompts MEMBER prompts CONSTANT)
    Q_PROPERTY(airlock::Notices* notices MEMBER notices CONSTANT)
    Q_PROPERTY(airlock::Form* form MEMBER form CONSTANT)
    Q_PROPERTY(airlock::LaunchChoice* launch MEMBER choice CONSTANT)
    Q_PROPERTY(airlock::FailurePage* failure MEMBER failure CONSTANT)
    Q_PROPERTY(airlock::TrafficPage* traffic MEMBER traffic CONSTANT)
    Q_PROPERTY(airlock::Resources* resources MEMBER resources CONSTANT)
    Q_PROPERTY(airlock::SetupPage* setup MEMBER setup CONSTANT)
    Q_PROPERTY(airlock::PolicyPage* policy MEMBER policy CONSTANT)
    Q_PROPERTY(airlock::ConfigEntries* entries MEMBER entries CONSTANT)
    Q_PROPERTY(airlock::SandboxPage* overview MEMBER overview CONSTANT)
    Q_PROPERTY(airlock::ChangesPage* changes MEMBER changes CONSTANT)
    Q_PROPERTY(airlock::BridgePage* bridge MEMBER bridge CONSTANT)

public:
    enum Phase { Loading, New, Stopped, Starting, Running, Stopping, Failed };
    Q_ENUM(Phase)
    enum Page { Terminal, Changes, Network, Policy, Sandbox };
    Q_ENUM(Page)

    Project(const SandboxLayout& layout, const Host& host, Shell& shell, ProjectList& list);
    ~Project() override;

    /// Reloads the config, and finds out whether another program runs the sandbox.
    void load(bool thenStart = false);
    /// Connects to a sandbox that another program has started.
    void attach();

    /// The directory that the sandbox works on. For a task, that is its copy of the project.
    const std::filesystem::path& folder() const { return context.layout.workTree; }
    bool isTask() const { return !context.layout.task.empty(); }
    QString task() const { return shown(context.layout.task); }
    QString name() const {
        return shown(context.sources.project.filename().native()) + (isTask() ? " / " + task() : "");
    }
    QString path() const { return shown(folder().native()); }
    Phase phase() const { return currentPhase; }
    QString phaseTitle() const;
    QString tone() const;
    Page page() const { return currentPage; }
    void setPage(Page next);
    QString modeTitle() const;
    QString statusLine() const;
    int waiting() const { return static_cast<int>(context.dashboard.waiting()); }
    QString learnedRulesText() const { return learnedRules.empty() ? "" : shown(learnedRules.toml()).trimmed(); }

    /// The app is starting this sandbox or has started it, possibly before the app was last closed.
    bool ownsSandbox() const { return thread && (isAdopted || !isAttached()); }
    /// The sandbox was already running, so the app must not launch its command.
    bool isAttached() const { return launchMode == SandboxThread::LaunchMode::Attach; }
    /// Null unless the sandbox is up.
    SandboxThread* sandbox() const { return context.sandbox; }
    const SandboxInfo& info() const { return context.info; }
    bool usesHostPort(uint16_t port) const;
    /// The terminals that were running already and have no tab yet.
    std::vector<HeldTerminal> takeRejoinable() { return std::exchange(rejoinable, {}); }
    void noteTabs(bool hasAny);
    /// Goes from the failure page to the page where the agent is chosen.
    void dismissFailure() { enter(Stopped); }

    Q_INVOKABLE void start() { launch(SandboxThread::LaunchMode::Start); }
    Q_INVOKABLE void learn() { launch(SandboxThread::LaunchMode::Learn); }
    /// A second call does not wait for programs to exit.
    void stop();
    /// Asks first if an agent is at work.
    Q_INVOKABLE void requestStop();
    /// Called when the window closes. Detaches if `keepsRunning` and the sandbox is up, and otherwise stops it.
    void leave(bool keepsRunning);
    Q_INVOKABLE void showModes(QPointF at);
    Q_INVOKABLE void showAgents(QPointF at);
    Q_INVOKABLE void newTask();
    Q_INVOKABLE void applyTask();
    /// Asks for confirmation, and stops the task if it is running.
    Q_INVOKABLE void discardTask();
    Q_INVOKABLE void answerLearnedRules(bool write);
    /// Handles a key on the Network page. False if the key is not bound.
    Q_INVOKABLE bool press(int key, int modifiers, QPointF menuAt);

Q_SIGNALS:
    void changed();
    void phaseChanged();
    void pageChanged();
    void approvalsChanged();
    void terminalExited(int id, int code);
    void hangUpRequested();
    void terminalsRejoinable();
    /// What a detached run printed before it ended.
    void outputFound(const std::string& output, int code);
    /// The sandbox has stopped.
    void ended();

private:
    struct Loaded;

    void onEvents(std::vector<Event> events) override;
    void onBridge(BridgeState state) override { bridge->show(std::move(state)); }
    void onUp(SandboxInfo info, std::vector<HeldTerminal> terminals, bool adopts) override;
    void onDetached(HeldTerminal command) override;
    void onTerminalExit(int id, int code) override { Q_EMIT terminalExited(id, code); }
    void onRefusal(const std::string& text) override { notices->add(Notices::Level::Error, text); }
    void onStopping() override { enter(Stopping); }
    void onEnded(SandboxThread::Ending ending) override;

    void show(const Loaded& loaded, bool thenStart);
    void launch(SandboxThread::LaunchMode next);
    void restart();
    void enter(Phase next);
    void noteActivity(Activity before);
    void noteRequest();
    void watchFiles(const std::vector<std::filesystem::path>& files);

    ProjectList& list;
    Mailbox mailbox;
    std::unique_ptr<Jobs> jobs;

public:
    PromptQueue* const prompts = new PromptQueue(this);
    Notices* const notices = new Notices(this);
    Form* const form = new Form(*jobs, *prompts, this);
    LaunchChoice* const choice = new LaunchChoice(this);
    ProjectContext context;
    BridgePage* const bridge = new BridgePage(context, this);

private:
    std::unique_ptr<SandboxThread> thread;
    SandboxThread::LaunchMode launchMode = SandboxThread::LaunchMode::Start;
    std::vector<HeldTerminal> rejoinable;
    std::vector<PortForward> forwards;
    Phase currentPhase = Loading;
    Page currentPage = Terminal;
    PolicyMode savedMode = PolicyMode::AllowAlways;
    bool mayLearn = true;
    bool hasTabs = false;
    bool isAdopted = false;
    bool isLeaving = false;
    bool startsAgain = false;
    /// The failure on screen came from load(), so the next successful load clears it.
    bool hasFailedToLoad = false;
    QString image;
    QString configError;
    LearnedRules learnedRules;
    /// Created on first use, since the system limits the number of file watchers.
    QFileSystemWatcher* watcher = nullptr;
    QTimer reloading;
    QString configStamp;
    Rows* steps = new Rows(this);
    FailurePage* failure = new FailurePage(context, list, *this);
    TrafficPage* traffic = new TrafficPage(context, this);
    Resources* resources = new Resources(this);
    SetupPage* setup = new SetupPage(context, this);
    PolicyPage* policy = new PolicyPage(context, this);
    ConfigEntries* entries = new ConfigEntries(context, this);
    SandboxPage* overview = new SandboxPage(context, this);
    ChangesPage* changes = new ChangesPage(context, this);
};

} // namespace airlock
