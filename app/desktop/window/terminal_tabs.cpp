#include "app/desktop/window/terminal_tabs.h"

#include "app/desktop/look/theme.h"
#include "app/desktop/models/project_list.h"
#include "app/desktop/window/find_bar.h"

#include <QMenu>
#include <QPointer>
#include <QTabBar>
#include <QToolButton>

namespace airlock {
namespace {

using Kind = TerminalLaunch::Kind;
constexpr int titleLength = 28;
constexpr const char* stoppedNote = "[The sandbox has stopped]";

QString labelOf(const QString& title) {
    return shown(title.simplified().left(titleLength).toStdString()).replace('&', "&&");
}

std::vector<std::string> shellCommand() {
    return {"/bin/sh", "-c", "command -v bash >/dev/null && exec bash; exec sh"};
}

QString programOf(const std::vector<std::string>& command) {
    return command.empty() ? "" : QString::fromStdString(command.front()).section('/', -1);
}

bool isShellCommand(const std::vector<std::string>& command) {
    return command == shellCommand() || (command.size() == 1 && programOf(command).endsWith("sh"));
}

QString describeExit(int code) {
    return "[The command exited with code " + QString::number(code) + "]";
}

} // namespace

TerminalTabs::TerminalTabs(Project& project, ProjectList& list, const Installation& installation, const Theme& theme,
                           QWidget* parent)
    : QTabWidget(parent), project(project), list(list), installation(installation), theme(theme) {
    setObjectName("terminals");
    setAttribute(Qt::WA_StyledBackground);
    setMovable(true);
    tabBar()->setFocusPolicy(Qt::NoFocus);
    tabBar()->setAccessibleName("Terminals");
    tabBar()->setDrawBase(false);
    auto* addButton = makeGlyphButton("+  New tab", "New terminal (Ctrl+Shift+T)", this);
    addButton->setFixedSize(92, 34);
    setCornerWidget(addButton);
    hide();

    connect(addButton, &QToolButton::clicked, this, &TerminalTabs::openShell);
    connect(this, &QTabWidget::currentChanged, this, [this] {
        if (current() && isVisible()) current()->setFocus();
    });
    connect(&project, &Project::phaseChanged, this, &TerminalTabs::follow);
    connect(&project, &Project::terminalExited, this, &TerminalTabs::noteExit);
    connect(&project, &Project::terminalsRejoinable, this, &TerminalTabs::populate);
    connect(&project, &Project::hangUpRequested, this, [this] { this->project.requestStop(); });
    connect(&project, &Project::outputFound, this, [this](const std::string& output, int code) {
        auto* view = add(this->project.choice->agentName().isEmpty() ? "Last run" : this->project.choice->title());
        view->showOutput(output);
        view->end(describeExit(code));
    });
    const auto restyle = [this] {
        for (auto* view : views()) applyLook(*view);
    };
    connect(&theme, &Theme::changed, this, restyle);
    connect(list.preferences, &Preferences::changed, this, restyle);
}

qsizetype TerminalTabs::runningCount() const {
    return std::ranges::count(views(), false, &TerminalView::hasEnded);
}

void TerminalTabs::follow() {
    const auto phase = project.phase();
    cornerWidget()->setVisible(phase == Project::Running);
    if (phase == Project::Stopping) return;
    isPopulated = false;
    for (auto* view : views()) {
        phase == Project::Starting || phase == Project::Running ? remove(view) : view->end(stoppedNote);
    }
    // Once the scene has made room, so that the first program knows its size.
    if (phase == Project::Running) QTimer::singleShot(50, this, &TerminalTabs::populate);
}

void TerminalTabs::showEvent(QShowEvent* event) {
    QTabWidget::showEvent(event);
    if (!isPopulated) QTimer::singleShot(0, this, &TerminalTabs::populate);
}

void TerminalTabs::populate() {
    // An attached sandbox keeps its terminals' size until the user opens them.
    if (project.phase() != Project::Running || (project.isAttached() && !isVisible() && !isPopulated)) return;
    const bool isFirst = !std::exchange(isPopulated, true);
    for (const auto& terminal : project.takeRejoinable()) open(Kind::Rejoin, terminal);
    if (!isFirst) return;
    if (!project.isAttached()) open(Kind::MainCommand, {0, project.choice->commandLine(project.info())});
    count() == 0 ? openShell() : setCurrentIndex(0);
}

void TerminalTabs::openShell() {
    if (project.phase() == Project::Running) open(Kind::Further, {.command = shellCommand()});
}

TerminalView* TerminalTabs::add(const QString& title) {
    auto* view = new TerminalView(++lastId, list.settings, installation);
    applyLook(*view);
    setCurrentIndex(addTab(view, labelOf(title)));
    layOut(*view);
    auto* close = makeGlyphButton("×", "Close the terminal (Ctrl+Shift+W)", this);
    tabBar()->setTabButton(currentIndex(), QTabBar::RightSide, close);
    view->setContextMenuPolicy(Qt::CustomContextMenu);

    connect(close, &QToolButton::clicked, view, [this, view] { requestClose(view); });
    connect(view, &QTermWidget::titleChanged, this, [this, view, title] {
        setTabText(indexOf(view), labelOf(view->title().trimmed().isEmpty() ? title : view->title()));
    });
    connect(view, &QWidget::customContextMenuRequested, this, [this, view](QPoint at) { showMenu(*view, at); });
    connect(view, &TerminalView::networkRequested, this, [this] {
        project.setPage(Project::Network);
        Q_EMIT leaveRequested();
    });
    connect(view, &TerminalView::leaveRequested, this, &TerminalTabs::leaveRequested);
    connect(view, &TerminalView::zoomRequested, this,
            [this](int steps) { list.preferences->setFontSize(list.preferences->fontSize + steps); });
    project.noteTabs(true);
    return view;
}

/// Qt would put this off until the tab is shown, and its program must know its size at once.
void TerminalTabs::layOut(TerminalView& view) const {
    const auto area = list.terminalArea.size().toSize().shrunkBy({0, tabBar()->sizeHint().height(), 0, 0});
    if (!isVisible() && !area.isEmpty()) view.parentWidget()->resize(area);
    view.resize(view.parentWidget()->size());
    view.grab({0, 0, 1, 1}); // delivers the resize events
}

void TerminalTabs::open(Kind kind, const HeldTerminal& terminal) {
    const bool isShell = isShellCommand(terminal.command);
    const bool isMain = kind != Kind::Further && terminal.id == 0;
    const auto& agent = project.info().agent;
    const bool isAgent = !agent.name.empty() && (isMain || terminal.command == agent.unattendedCommand ||
                                                 terminal.command == agent.askingCommand);
    auto* view = add(isAgent ? project.choice->title() : isShell ? "Shell" : programOf(terminal.command));
    view->isShell = isShell;
    view->isAgent = isAgent;
    view->isMain = isMain;
    QTimer::singleShot(0, view, [=, this] {
        if (project.sandbox() && !view->hasEnded()) view->run(*project.sandbox(), kind, terminal);
    });
}

void TerminalTabs::noteExit(int id, int code) {
    // A lost connection is not an exit. The sandbox's result reports the cause.
    for (auto* view : code < 0 ? QList<TerminalView*>() : views()) {
        if (view->id != id) continue;
        view->end(project.phase() == Project::Stopping && code > 128 ? stoppedNote : describeExit(code));
        // As in any terminal, `exit` closes a shell's tab.
        view->isShell && !view->isMain && code == 0 && runningCount() > 0 ? closeTerminal(view) : stopIfIdle();
    }
}

void TerminalTabs::requestClose(TerminalView* view) {
    if (!view) return;
    const auto close = [this, view = QPointer(view)] { view ? closeTerminal(view) : void(); };
    const auto ask = [this, close](const char* text) {
        project.prompts->confirm({"Close this tab?", text, "Close the tab", true}, close);
    };
    const bool isOnlyLeft = view->isMain && !project.ownsSandbox();
    if (view->hasEnded() || isOnlyLeft || !project.sandbox()) return close();
    if (project.ownsSandbox() && runningCount() == 1)
        return ask("It is the last one that is running, so the sandbox stops too.");
    if (!view->isShell) return ask("The program in it is still running, and will be ended.");
    project.sandbox()->checkForJob(view->id, [ask, close](bool hasJob) {
        hasJob ? ask("A command is still running in it, and will be ended.") : close();
    });
}

void TerminalTabs::closeTerminal(TerminalView* view) {
    if (project.sandbox()) project.sandbox()->hangUp(view->id);
    remove(view);
    stopIfIdle();
}

void TerminalTabs::remove(TerminalView* view) {
    view->end("");
    if (count() == 1 && isAncestorOf(window()->focusWidget())) Q_EMIT leaveRequested();
    removeTab(indexOf(view));
    view->setParent(nullptr);
    view->deleteLater();
    project.noteTabs(count() > 0);
}

void TerminalTabs::stopIfIdle() {
    if (runningCount() == 0 && project.ownsSandbox() && project.phase() == Project::Running) project.stop();
}

void TerminalTabs::applyLook(TerminalView& view) const {
    view.setLook(theme, list.preferences->fontSize, list.preferences->scrollback);
}

void TerminalTabs::showMenu(TerminalView& view, QPoint at) {
    auto* menu = new QMenu(&view);
    menu->setAttribute(Qt::WA_DeleteOnClose);
    if (view.selectedText().isEmpty()) view.addLinkActions(*menu, at);
    if (menu->isEmpty()) menu->addActions(view.filterActions(at));
    menu->addAction("Copy\tCtrl+Shift+C", &view, &TerminalView::copy);
    menu->addAction("Paste\tCtrl+Shift+V", &view, &TerminalView::paste);
    menu->addAction("Find\tCtrl+Shift+F", &view, &TerminalView::find);
    if (project.phase() == Project::Running) menu->addAction("New tab\tCtrl+Shift+T", this, &TerminalTabs::openShell);
    if (project.phase() == Project::Running && !project.info().agent.name.empty()) {
        menu->addAction("New " + labelOf(project.choice->title()) + " tab", this, [this] {
            if (project.phase() == Project::Running)
                open(Kind::Further, {.command = project.choice->commandLine(project.info())});
        });
    }
    menu->popup(view.mapToGlobal(at));
}

} // namespace airlock
