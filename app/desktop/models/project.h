// One folder in the window: where its sandbox is in its life, and the models of its pages.
#pragma once

#include "app/desktop/models/policy_page.h"
#include "app/desktop/models/prompt.h"
#include "app/desktop/models/question.h"
#include "app/desktop/models/resources.h"
#include "app/desktop/models/sandbox_page.h"
#include "app/desktop/models/setup_page.h"
#include "app/desktop/models/traffic_page.h"

#include <QFileSystemWatcher>

namespace airlock {

class Project : public QObject, public SandboxThread::Listener {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")
    Q_PROPERTY(QString name READ name CONSTANT)
    Q_PROPERTY(QString path READ path CONSTANT)
    Q_PROPERTY(Phase phase READ phase NOTIFY phaseChanged)
    Q_PROPERTY(QString phaseTitle READ phaseTitle NOTIFY changed)
    Q_PROPERTY(QString tone READ tone NOTIFY changed)
    Q_PROPERTY(Page page READ page WRITE setPage NOTIFY pageChanged)
    Q_PROPERTY(QString image MEMBER image NOTIFY changed)
    Q_PROPERTY(QString modeTitle READ modeTitle NOTIFY changed)
    Q_PROPERTY(QString statusLine READ statusLine NOTIFY changed)
    Q_PROPERTY(int waiting READ waiting NOTIFY changed)
    /// What the first tab runs; empty for the image's own command.
    Q_PROPERTY(QString command MEMBER command NOTIFY changed)
    Q_PROPERTY(QString banner MEMBER banner NOTIFY changed)
    /// Why the config does not load, if it does not.
    Q_PROPERTY(QString configFault MEMBER configFault NOTIFY changed)
    Q_PROPERTY(QString fault MEMBER fault NOTIFY changed)
    /// After a fault, the log or the config's line; after an exit, the end of the terminal.
    Q_PROPERTY(QString evidence MEMBER evidence NOTIFY changed)
    Q_PROPERTY(QString learnedRules READ learnedRulesText NOTIFY changed)
    Q_PROPERTY(bool mayLearn MEMBER mayLearn NOTIFY changed)
    Q_PROPERTY(airlock::Rows* steps MEMBER steps CONSTANT)
    Q_PROPERTY(airlock::Question* question MEMBER question CONSTANT)
    Q_PROPERTY(airlock::Prompt* prompt MEMBER prompt CONSTANT)
    Q_PROPERTY(airlock::TrafficPage* traffic MEMBER traffic CONSTANT)
    Q_PROPERTY(airlock::Resources* resources MEMBER resources CONSTANT)
    Q_PROPERTY(airlock::SetupPage* setup MEMBER setup CONSTANT)
    Q_PROPERTY(airlock::PolicyPage* policy MEMBER policy CONSTANT)
    Q_PROPERTY(airlock::SandboxPage* overview MEMBER overview CONSTANT)

public:
    enum Phase { Loading, New, Stopped, Starting, Running, Stopping, Failed };
    Q_ENUM(Phase)
    enum Page { Terminal, Network, Policy, Sandbox };
    Q_ENUM(Page)

    Project(const std::filesystem::path& folder, const Host& host, const MonitorSettings& settings, Shell& shell,
            QObject* parent);
    ~Project() override;

    /// Reads the config anew, and finds out whether another program runs the sandbox.
    void load(bool thenStart = false);
    /// Attaches if another program has started the sandbox since.
    void lookForSandbox();

    const std::filesystem::path& folder() const { return context.sources.project; }
    QString name() const { return shown(folder().filename().native()); }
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

    /// This app runs its sandbox, or is starting it.
    bool ownsSandbox() const { return thread && launchMode != SandboxThread::LaunchMode::Attach; }
    /// Null unless it is up.
    SandboxThread* sandbox() const { return context.sandbox; }
    std::vector<std::string> firstCommand() const;
    /// The last tab has ended.
    void noteExit(int code, const QString& lastLines);

    Prompt& promptBar() const { return *prompt; }

    Q_INVOKABLE void start() { launch(SandboxThread::LaunchMode::Start); }
    Q_INVOKABLE void learn() { launch(SandboxThread::LaunchMode::Learn); }
    Q_INVOKABLE void stop();
    /// Whether it owns a sandbox whose first command still runs.
    bool canDetach() const { return ownsSandbox() && currentPhase == Running && hasMainCommand; }
    /// Leaves its own sandbox running if it can, and else stops it.
    void detach();
    Q_INVOKABLE void showModes(QPointF at);
    Q_INVOKABLE void answerLearnedRules(bool write);
    Q_INVOKABLE void dismissBanner();
    /// A key on the Network page. False if it is not bound.
    Q_INVOKABLE bool press(int key, int modifiers, QPointF menuAt);

    void onEvents(std::vector<Event> events) override;
    void onUp(SandboxInfo info, std::vector<std::string> rejoined) override;
    void onDetached(std::vector<std::string> rejoined) override;
    void onMainCommandExit() override { hasMainCommand = false; }
    void onTerminalExit(int id, int code) override { Q_EMIT terminalExited(id, code); }
    void onRefusal(const std::string& text) override { tell(text); }
    void onStopping() override { enter(Stopping); }
    void onEnded(SandboxThread::Ending ending) override;

    QString command;

Q_SIGNALS:
    void changed();
    void phaseChanged();
    void pageChanged();
    void terminalExited(int id, int code);
    void hangUpRequested();
    /// firstCommand() is now that of a detached sandbox.
    void rejoinable();
    /// The prompt is to get the keyboard, at the person's wish.
    void promptRequested();

private:
    void launch(SandboxThread::LaunchMode next);
    void enter(Phase next);
    void tell(const std::string& text);
    void fail(const Failure& failure, const std::string& more);
    void noteProgress(const Event& event);
    void watchFiles(const std::vector<std::filesystem::path>& files);

    Question* question = new Question(this);
    Mailbox mailbox;
    std::unique_ptr<Jobs> jobs;
    ProjectContext context;
    std::unique_ptr<SandboxThread> thread;
    SandboxThread::LaunchMode launchMode = SandboxThread::LaunchMode::Start;
    std::vector<std::string> rejoinedCommand;
    Phase currentPhase = Loading;
    Page currentPage = Terminal;
    PolicyMode savedMode = PolicyMode::AllowAlways;
    bool mayLearn = true;
    bool hasMainCommand = false;
    QString image;
    QString banner;
    QString configFault;
    QString fault;
    QString evidence;
    LearnedRules learnedRules;
    QFileSystemWatcher watcher;
    QTimer reloading;
    Rows* steps = new Rows(this);
    Prompt* prompt = new Prompt(context, this);
    TrafficPage* traffic = new TrafficPage(context, this);
    Resources* resources = new Resources(this);
    SetupPage* setup = new SetupPage(context, this);
    PolicyPage* policy = new PolicyPage(context, this);
    SandboxPage* overview = new SandboxPage(context, this);
};

} // namespace airlock
