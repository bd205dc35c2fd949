#include "app/desktop/window/terminal_tabs.h"

#include "app/desktop/look/theme.h"
#include "app/desktop/models/project.h"

#include <QMenu>
#include <QTabBar>
#include <QToolButton>

namespace airlock {
namespace {

constexpr int titleLength = 28;
constexpr int lastLinesShown = 12;
/// For the widget to read the last of the output, which the exit may have overtaken.
constexpr std::chrono::milliseconds drainTime{100};

QString labelOf(const QString& title) {
    return shown(title.simplified().left(titleLength).toStdString()).replace('&', "&&");
}

QToolButton* makeButton(const char* glyph, const char* name, QWidget* parent) {
    auto* button = new QToolButton(parent);
    button->setText(glyph);
    button->setAccessibleName(name);
    button->setFocusPolicy(Qt::NoFocus);
    return button;
}

} // namespace

TerminalTabs::TerminalTabs(Project& project, const MonitorSettings& settings, const Installation& installation,
                           const Theme& theme, QWidget* parent)
    : QTabWidget(parent), project(project), settings(settings), installation(installation), theme(theme) {
    setObjectName("terminals");
    setAttribute(Qt::WA_StyledBackground);
    setMovable(true);
    tabBar()->setFocusPolicy(Qt::NoFocus);
    tabBar()->setDrawBase(false);
    auto* add = makeButton("+  New tab", "New terminal", this);
    add->setFixedSize(92, 34);
    setCornerWidget(add);
    hide();

    connect(add, &QToolButton::clicked, this, [this] { open(); });
    connect(this, &QTabWidget::currentChanged, this, [this] {
        if (current() && isVisible()) current()->setFocus();
    });
    connect(&project, &Project::phaseChanged, this, &TerminalTabs::follow);
    connect(&project, &Project::terminalExited, this,
            [this](int id, int code) { QTimer::singleShot(drainTime, this, [=, this] { remove(id, code); }); });
    connect(&project, &Project::rejoinable, this, [this] { open(this->project.firstCommand()); });
    connect(&project, &Project::hangUpRequested, this, [this] {
        for (auto* view : views()) closeTerminal(view);
    });
    connect(&theme, &Theme::changed, this, [this] { setFontSize(fontSize); });
}

void TerminalTabs::follow() {
    if (project.phase() != Project::Running) return qDeleteAll(views());
    // Once the scene has made room, so that the first program knows its size.
    QTimer::singleShot(50, this, [this] {
        if (count() == 0) open(project.firstCommand());
    });
}

void TerminalTabs::open(std::vector<std::string> command) {
    if (project.phase() != Project::Running) return;
    const bool isMain = !command.empty();
    const auto title = command.empty() ? "shell" : QString::fromStdString(command.front()).section('/', -1);
    if (command.empty()) command = {"/bin/sh", "-c", "command -v bash >/dev/null && exec bash; exec sh"};
    auto* view = new TerminalView(++lastId, *project.sandbox(), settings, installation, this);
    applyLook(*view);
    setCurrentIndex(addTab(view, labelOf(title)));
    auto* close = makeButton("×", "Close the terminal", this);
    tabBar()->setTabButton(currentIndex(), QTabBar::RightSide, close);
    view->setContextMenuPolicy(Qt::CustomContextMenu);

    connect(close, &QToolButton::clicked, view, [this, view] { closeTerminal(view); });
    connect(view, &QTermWidget::titleChanged, this,
            [this, view] { setTabText(indexOf(view), labelOf(view->title())); });
    connect(view, &QWidget::customContextMenuRequested, this, [this, view](QPoint at) { showMenu(*view, at); });
    connect(view, &TerminalView::networkRequested, this, [this] { project.setPage(Project::Network); });
    connect(view, &TerminalView::zoomRequested, this, &TerminalTabs::zoomRequested);
    QTimer::singleShot(0, view, [view, command, isMain] { view->run(command, isMain); });
}

void TerminalTabs::closeTerminal(TerminalView* view) {
    if (!view) return;
    project.sandbox()->hangUp(view->id);
    QTimer::singleShot(0, this, [this, id = view->id] { remove(id, 0); });
}

void TerminalTabs::remove(int id, int code) {
    for (auto* view : views()) {
        if (view->id != id) continue;
        const auto lines = view->text().trimmed().split('\n');
        delete view;
        // A lost connection is no exit: the sandbox will say what became of it.
        if (count() == 0 && code >= 0)
            project.noteExit(code, lines.last(std::min<qsizetype>(lines.size(), lastLinesShown)).join('\n'));
        return;
    }
}

void TerminalTabs::applyLook(TerminalView& view) const {
    QFont font(theme.mono);
    font.setStyleHint(QFont::Monospace);
    font.setPixelSize(std::max(fontSize, 1));
    view.setLook(theme.dark, font);
}

void TerminalTabs::setFontSize(int pixels) {
    fontSize = pixels;
    for (auto* view : views()) applyLook(*view);
}

void TerminalTabs::showMenu(TerminalView& view, QPoint at) {
    auto* menu = new QMenu(&view);
    menu->setAttribute(Qt::WA_DeleteOnClose);
    menu->addActions(view.filterActions(at));
    menu->addAction("Copy\tCtrl+Shift+C", &view, &QTermWidget::copyClipboard);
    menu->addAction("Paste\tCtrl+Shift+V", &view, &TerminalView::paste);
    menu->addAction("Find\tCtrl+Shift+F", &view, &QTermWidget::toggleShowSearchBar);
    menu->addAction("New tab\tCtrl+Shift+T", this, [this] { open(); });
    menu->popup(view.mapToGlobal(at));
}

} // namespace airlock
