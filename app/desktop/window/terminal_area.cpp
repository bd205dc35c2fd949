#include "app/desktop/window/terminal_area.h"

#include "app/desktop/models/project_list.h"

#include <QApplication>

namespace airlock {
namespace {

/// Agents have a few rows of status below their cursor.
constexpr int rowsBelowCursor = 3;

} // namespace

TerminalArea::TerminalArea(ProjectList& list, const Installation& installation, const Theme& theme, QWidget* parent)
    : QWidget(parent), list(list) {
    hide();
    followingCursor.setInterval(300);
    followingCursor.callOnTimeout(this, &TerminalArea::place);
    connect(&list, &ProjectList::added, this, [this, &installation, &theme](Project* project) {
        tabs[project] = new TerminalTabs(*project, this->list, installation, theme, this);
        connect(tabs[project], &TerminalTabs::leaveRequested, this, &TerminalArea::leaveRequested);
        connect(tabs[project], &QTabWidget::currentChanged, this, &TerminalArea::place, Qt::QueuedConnection);
        connect(project, &QObject::destroyed, this, [this, project] { delete tabs.take(project); });
    });
    connect(&list, &ProjectList::currentChanged, this, &TerminalArea::place);
    connect(&list, &ProjectList::terminalAreaChanged, this, &TerminalArea::place);
}

TerminalTabs* TerminalArea::terminals() const {
    return tabs.value(list.current());
}

TerminalView* TerminalArea::shownTerminal() const {
    return terminals() && terminals()->isVisible() ? terminals()->current() : nullptr;
}

void TerminalArea::place() {
    const auto area = list.terminalArea.toRect();
    auto* wanted = list.showsTerminal && !area.isEmpty() ? terminals() : nullptr;
    for (auto* each : std::as_const(tabs)) {
        if (each == wanted || each->isHidden()) continue;
        if (each->isAncestorOf(window()->focusWidget())) Q_EMIT leaveRequested();
        each->hide();
    }
    setVisible(wanted != nullptr);
    wanted&& list.terminalCover > 0 ? followingCursor.start() : followingCursor.stop();
    if (!wanted) return;
    setGeometry(area.adjusted(0, 0, 0, -std::min(list.terminalCover, area.height())));
    wanted->resize(area.size());
    if (auto* view = wanted->current()) {
        const auto cursor = view->cursorRectangle();
        const int bottom = view->parentWidget()->y() + cursor.bottom() + rowsBelowCursor * cursor.height();
        view->move(0, -std::clamp(bottom - height(), 0, area.height() - height()));
    }
    if (!wanted->isHidden()) return;
    wanted->show();
    raise();
    if (wanted->current()) wanted->current()->setFocus();
}

} // namespace airlock
