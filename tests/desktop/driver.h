// The app's window under a window manager, driven with real keys and clicks.
//
// A function that waits throws on a timeout. Items are named by their objectName.
#pragma once

#include "app/desktop/window/main_window.h"
#include "app/desktop/window/terminal_tabs.h"
#include "tests/support/x_server.h"
#include "tests/vm/internet.h"

#include "tests/desktop/input.h"
#include <QApplication>
#include <QQuickItem>
#include <QTest>

namespace airlock::test {

class Driver {
public:
    explicit Driver(const Environment& environment);
    ~Driver() noexcept;

    /// Runs the event loop until `condition` is true.
    void until(const std::function<bool()>& condition, const std::string& what);

    /// Null unless it is shown now.
    QQuickItem* find(const QString& name);
    QQuickItem& item(const QString& name);
    /// Waits until the text of an item with this name contains `phrase`.
    void sees(const QString& name, const QString& phrase);
    /// Waits until a row of the Network page contains all of `cells`, and returns it.
    QQuickItem& row(const QStringList& cells);
    /// Clicks such a row, and again if new traffic has moved it meanwhile.
    void selectRow(const QStringList& cells);

    /// Drops `path` on the window, repeated `copies` times in one drop.
    void drop(const std::filesystem::path& path, qsizetype copies = 1);
    void click(const QString& name) { click(item(name)); }
    void click(QQuickItem& target, Qt::MouseButton button = Qt::LeftButton);
    /// Clicks a button of the approval bar, once the bar accepts answers.
    void answer(const QString& name);
    /// Chooses an item in the open menu.
    void choose(const QString& label);
    /// `key` is an X key name, such as "ctrl+shift+t".
    void press(const std::string& key) { pressKeys({key}); }
    void type(std::string_view text) { typeText(text); }
    /// Presses Tab until the item has the keyboard.
    void tabTo(const QString& name);
    void awaitFocus(const QString& name);
    void awaitGone(const QString& name);
    /// The controls that are shown and have no accessible name, or that Tab does not reach.
    QStringList inaccessibleControls();
    /// Replaces a field's text.
    void fill(const QString& name, std::string_view text);

    /// Waits for a shell's prompt in the current tab, and for that to have the keyboard.
    TerminalView& shell();
    /// Waits until the current tab's text contains `phrase`.
    void terminalShows(const QString& phrase);
    /// Drops the folder, and waits for its shell.
    TerminalView& start(const std::filesystem::path& folder);
    void stop();

    /// Captures the screen, including any open menu.
    QImage screenshot();
    /// Saves it in both themes, as NAME-dark.png and NAME-light.png in the folder that AIRLOCK_TEST_SCREENS names, if
    /// any.
    void saveScreenshots(const QString& name);

    airlock::Project& project() { return *window.projectList().current(); }

    const Host host;
    MainWindow window{host};

private:
    /// All the text on the screen, for the message of a failure.
    std::string describe();
};

} // namespace airlock::test

/// As QTEST_MAIN, on a display of its own.
#define DESKTOP_TEST_MAIN(Test)                                                                                        \
    int main(int count, char** arguments) {                                                                            \
        airlock::test::XServer display;                                                                                \
        display.startWindowManager();                                                                                  \
        const QApplication application(count, arguments);                                                              \
        airlock::prepareDesktop(airlock::test::builtInstallation());                                                   \
        Test test;                                                                                                     \
        return QTest::qExec(&test, count, arguments);                                                                  \
    }
