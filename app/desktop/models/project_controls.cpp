// What a project's header, status line and menus say and do.

#include "app/dashboard/wording.h"
#include "app/desktop/models/keys.h"
#include "app/desktop/models/project_list.h"
#include <QPointer>

namespace airlock {

QString Project::phaseTitle() const {
    if (prompts->isOpen() || bridge->isAsking() || waiting() > 0) return "needs you";
    if (const auto activity = context.dashboard.status.activity;
        currentPhase == Running && activity != Activity::Unknown)
        return activity == Activity::Working ? "working" : activity == Activity::Done ? "done" : "waiting for you";
    if (currentPhase == Running && context.info.learning) return "learning";
    return QStringList{"stopped", "new", "stopped", "starting", "running", "stopping", "failed"}.at(currentPhase);
}

QString Project::tone() const {
    const auto activity = currentPhase == Running ? context.dashboard.status.activity : Activity::Unknown;
    if (prompts->isOpen() || bridge->isAsking() || waiting() > 0 || activity == Activity::Waiting) return "warn";
    if (activity == Activity::Working) return "accent";
    return QStringList{"faint", "faint", "faint", "accent", "good", "accent", "bad"}.at(currentPhase);
}

void Project::noteActivity(Activity before) {
    const auto activity = context.dashboard.status.activity;
    if (activity == before) return;
    // The service itself sends notifications for a sandbox that was started elsewhere or has not been rejoined.
    if (!ownsSandbox() || !hasTabs || activity == Activity::Unknown || activity == Activity::Working)
        return context.shell.withdraw(path());
    context.shell.notify({.tag = path(),
                          .title = name() + ": " + (context.info.agent.name.empty() ? "a program" : choice->title()) +
                                   (activity == Activity::Done ? " is done" : " is waiting for you"),
                          .onOpen = [self = QPointer(this)] {
                              if (self) self->list.setCurrent(self);
                          }});
}

/// It has no buttons, since a notification does not show all of a request.
void Project::noteRequest() {
    Q_EMIT changed();
    const auto tag = path() + " request";
    if (!bridge->isAsking()) return context.shell.withdraw(tag);
    context.shell.notify({.tag = tag, .title = name() + " asks for your consent", .onOpen = [self = QPointer(this)] {
                              if (self) self->list.setCurrent(self);
                          }});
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
           (context.info.accelerated ? "hardware acceleration" : "emulated VM, which is slower and less isolated") +
           (ownsSandbox() ? "" : "  ·  started elsewhere");
}

void Project::showAgents(QPointF at) {
    auto choices = choice->choices();
    choices.push_back({"", "No agent"});
    std::vector<MenuItem> items;
    for (const auto& agent : choices) {
        const auto take = [this, key = QString::fromStdString(agent.name)] {
            choice->setAgent(key);
            restart();
        };
        const auto ask = [this, take, agent] {
            prompts->confirm({"Restart the sandbox?",
                              "Switching to " + (agent.name.empty() ? "a plain shell" : agent.title) +
                                  " ends the programs that are running now. Your files and the sandbox's disk stay.",
                              "Restart"},
                             take);
        };
        const bool isRunning = agent.name == context.info.agent.name;
        items.push_back({shown(agent.title), isRunning ? std::function<void()>([] {}) : ask, {}, isRunning});
    }
    context.shell.showMenu(std::move(items), at);
}

void Project::requestStop() {
    if (context.dashboard.status.activity != Activity::Working || currentPhase != Running) return stop();
    prompts->confirm({"Stop the sandbox?", "The agent is still working.", "Stop", true}, [this] { stop(); });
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
    if (action == KeyAction::SelectApprovals) list.setPage(ProjectList::Approvals);
    if (action == KeyAction::Back || action == KeyAction::SwitchSandbox) setPage(Terminal);
    if (action == KeyAction::OpenPolicy) showModes(menuAt);
    if (action == KeyAction::KillSandbox) Q_EMIT hangUpRequested();
    return true;
}

} // namespace airlock
