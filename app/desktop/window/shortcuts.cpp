// The window's keyboard shortcuts, and where they put the focus.

#include "app/desktop/window/main_window.h"
#include "app/desktop/window/terminal_area.h"

#include <QQuickItem>
#include <QQuickWidget>

namespace airlock {

void MainWindow::focusScene() {
    quick->setFocus();
    Q_EMIT projects->pageFocusRequested();
}

void MainWindow::focusPage() {
    terminalArea->shownTerminal() ? terminalArea->shownTerminal()->setFocus() : focusScene();
}

/// No shortcut takes a key away from the guest. Each uses Ctrl+Shift, which a terminal cannot distinguish from Ctrl, or
/// a key for which terminals have no code.
void MainWindow::addShortcuts() {
    const auto add = [this](const QString& keys, const std::function<void()>& action) {
        auto* shortcut = addAction(keys);
        shortcut->setShortcuts(QKeySequence::listFromString(keys));
        connect(shortcut, &QAction::triggered, this, action);
    };
    const auto forPage = [&](const QString& keys, const std::function<void()>& action) {
        add(keys, [this, action] {
            action();
            focusPage();
        });
    };
    const auto forTerminal = [&](const QString& keys, const std::function<void(TerminalTabs&)>& action) {
        add(keys, [this, action] { terminalArea->shownTerminal() ? action(*terminals()) : void(); });
    };
    auto* preferences = projects->preferences;
    const auto toggle = [preferences](bool Preferences::* isShown) {
        preferences->*isShown = !(preferences->*isShown);
        Q_EMIT preferences->changed();
    };
    add("Ctrl+Shift+O", [this] { projects->browse(); });
    add("Ctrl+Shift+Q", [this] { close(); });
    add("Ctrl+Shift+L", [this] {
        quick->setFocus();
        Q_EMIT projects->listFocusRequested();
    });
    add("Ctrl+Shift+S", [toggle] { toggle(&Preferences::showsSidebar); });
    add("Ctrl+Shift+R", [toggle] { toggle(&Preferences::showsPanel); });
    add("Ctrl++; Ctrl+=", [preferences] { preferences->setFontSize(preferences->fontSize + 1); });
    add("Ctrl+-", [preferences] { preferences->setFontSize(preferences->fontSize - 1); });
    add("Ctrl+0", [preferences] { preferences->setFontSize(Preferences::usualFontSize); });
    forPage("Ctrl+,", [this] { projects->setPage(ProjectList::AppPreferences); });
    forPage("Ctrl+Shift+I", [this] { projects->setPage(ProjectList::Approvals); });
    for (const auto& [keys, page] : {std::pair{"Ctrl+Shift+E", Project::Terminal},
                                     {"Ctrl+Shift+D", Project::Changes},
                                     {"Ctrl+Shift+N", Project::Network},
                                     {"Ctrl+Shift+P", Project::Policy},
                                     {"Ctrl+Shift+B", Project::Sandbox}}) {
        forPage(keys, [this, page] { projects->showLastProject() ? projects->current()->setPage(page) : void(); });
    }
    add("Ctrl+Shift+K", [this] {
        if (projects->showLastProject() && projects->current()->phase() != Project::New) projects->current()->newTask();
    });
    add("Ctrl+Shift+A", [this] {
        if (!projects->inbox->isOpen() && !(projects->current() && projects->current()->bridge->isAsking())) return;
        quick->setFocus();
        Q_EMIT projects->inbox->focusRequested();
    });
    add("Ctrl+Shift+T", [this] {
        if (!projects->showLastProject()) return;
        projects->current()->setPage(Project::Terminal);
        terminals()->openShell();
    });
    forTerminal("Ctrl+Shift+W", [](TerminalTabs& open) { open.requestClose(open.current()); });
    forTerminal("Ctrl+Shift+C", [](TerminalTabs& open) { open.current()->copy(); });
    forTerminal("Ctrl+Shift+V", [](TerminalTabs& open) { open.current()->paste(); });
    forTerminal("Ctrl+Shift+F", [](TerminalTabs& open) { open.current()->find(); });
    forTerminal("Ctrl+Shift+PgDown",
                [](TerminalTabs& open) { open.setCurrentIndex((open.currentIndex() + 1) % open.count()); });
    forTerminal("Ctrl+Shift+PgUp", [](TerminalTabs& open) {
        open.setCurrentIndex((open.currentIndex() + open.count() - 1) % open.count());
    });
}

} // namespace airlock
