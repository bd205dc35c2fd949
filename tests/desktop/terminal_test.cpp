// The embedded terminal, with Debian's programs in it.
#include "tests/desktop/driver.h"

#include <QClipboard>

using namespace airlock::test;

class TerminalTest : public QObject {
    Q_OBJECT
    Internet internet;
    Project project;
    std::optional<Driver> app;

    /// What the guest reads, in hex, when `action` happens after it has printed `codes`.
    std::string received(const std::string& codes, size_t count, const std::function<void()>& action) {
        app->type("stty raw -echo; printf '" + codes + "%s' $((6 * 7))ready; head -c " + std::to_string(count) +
                  " | od -An -v -tx1 >bytes; stty sane; echo; echo $((6 * 7))read\n");
        app->terminalShows("42ready");
        action();
        app->terminalShows("42read\n");
        return QString::fromStdString(project.read("bytes")).simplified().toStdString();
    }

    void paste(const QString& text) {
        QApplication::clipboard()->setText(text);
        app->press("ctrl+shift+v");
    }

    void fileHolds(const std::string& name, const std::string& content) {
        app->until([&] { return exists(project.path() / name) && project.read(name) == content; },
                   content + " in " + name);
    }

private Q_SLOTS:
    void initTestCase() {
        project.write("airlock.toml", internet.publishDebian("debian"));
        app.emplace(project.environment);
        app->start(project.path());
    }

    /// Each in a new tab, which has bash.
    void init() {
        QTest::failOnWarning();
        app->press("ctrl+shift+t");
        QCOMPARE(app->window.terminals()->count(), 2);
        app->shell();
    }

    void cleanup() {
        app->press("ctrl+shift+w");
        app->until([&] { return app->window.terminals()->count() == 1 || app->find("accept"); }, "the tab to close");
        if (app->find("accept")) app->click("accept");
        QCOMPARE(app->window.terminals()->count(), 1);
        app->shell();
    }

    void pasteHasBracketsWhereTheGuestAsked() {
        QCOMPARE(received("\\033[?2004h", 15, [&] { paste("a\nb"); }), "1b 5b 32 30 30 7e 61 0d 62 1b 5b 32 30 31 7e");
    }

    void pasteHasNoBracketsElsewhere() {
        QCOMPARE(received("", 3, [&] { paste("a\nb"); }), "61 0d 62");
    }

    void twoLinesArePastedIntoBashAndIntoAPlainShell() {
        paste("echo one >first\necho two >>first");
        app->press("Return");
        fileHolds("first", "one\ntwo\n");
        app->type("PS1=$((6 * 7))sh sh\n");
        app->terminalShows("42sh");
        paste("echo one >second\necho two >>second\n");
        fileHolds("second", "one\ntwo\n");
    }

    void aLargePasteReachesASlowReaderWhole() {
        app->type("stty raw -echo; echo $((6 * 7))ready; for i in $(seq 20); do sleep 0.1; dd bs=10000 count=1 "
                  "iflag=fullblock status=none; done >draft; mv draft large\n");
        app->terminalShows("42ready");
        const auto text = QString("0123456789").repeated(20000);
        paste(text);
        fileHolds("large", text.toStdString());
    }

    void charactersSplitOverWritesStayWhole() {
        app->type("for byte in 342 202 254; do printf \"\\\\$byte\"; sleep 0.2; done; echo $((6 * 7))\n");
        app->terminalShows("€42");
        app->type("python3 -c 'print((\"\\u2500\\u253c\" * 35 + \"\\n\") * 5000, 6 * 7, \"drawn\")'\n");
        app->terminalShows("42 drawn");
        const auto text = app->shell().text();
        QVERIFY(text.count("─┼") > 30000 && !text.contains(QChar::ReplacementCharacter));
    }

    void theGuestGetsTheWheel() {
        auto* display = app->shell().display();
        QCOMPARE(received("\\033[?1000h\\033[?1006h", 5,
                          [&] {
                              QTest::wheelEvent(app->window.windowHandle(),
                                                display->mapTo(&app->window, QPointF(50, 50)), {0, 120});
                          }),
                 "1b 5b 3c 36 34");
    }

    void theCursorMoves() {
        QCOMPARE(received("\\033[5;10f\\033[6n", 7, [] {}), "1b 5b 35 3b 31 30 52");
    }

    void keysReachTheGuest() {
        const auto keys = [] {
            pressKeys({"shift+Return", "Return", "ctrl+c", "ctrl+d", "ctrl+r", "ctrl+w", "ctrl+o", "Escape", "Tab",
                       "Up", "shift+Tab", "alt+b", "ctrl+Left"});
        };
        QCOMPARE(received("", 23, keys), "0a 0d 03 04 12 17 0f 1b 09 1b 5b 41 1b 5b 5a 1b 62 1b 5b 31 3b 35 44");
    }

    void theGuestKnowsTheSize() {
        auto& view = app->shell();
        const int before = view.screenColumnsCount();
        app->type("while sleep 0.2; do stty size; done\n");
        app->press("ctrl+equal");
        QVERIFY(view.screenColumnsCount() < before);
        app->terminalShows(QString("%1 %2").arg(view.screenLinesCount()).arg(view.screenColumnsCount()));
        app->press("ctrl+0");
    }

    void aBusyTabAsksBeforeItCloses() {
        app->type("sh -c 'echo $((6 * 7))busy; exec sleep 1000'\n");
        app->terminalShows("42busy");
        app->press("ctrl+shift+w");
        app->sees("questionText", "still running");
        app->press("Escape");
        QCOMPARE(app->window.terminals()->count(), 2);
        VERIFY_PRINTS(project.exec("pidof sleep | wc -w"), "1\n");
        app->until([&] { return app->window.terminals()->current()->display()->hasFocus(); }, "the terminal's focus");
    }

    void sidePanelsCollapse() {
        auto& view = app->shell();
        const int before = view.screenColumnsCount();
        pressKeys({"ctrl+shift+s", "ctrl+shift+r"});
        app->until([&] { return view.screenColumnsCount() > before + 35; }, "a wider terminal");
        app->saveScreenshots("collapsed");
        app->click("toggleSidebar");
        app->click("togglePanel");
        app->until([&] { return view.screenColumnsCount() == before; }, "the earlier width");
    }

    void aTabPastTheLimitSaysSo() {
        auto& tabs = *app->window.terminals();
        while (tabs.count() < 33) tabs.openShell(); // the first is the sandbox's own command
        app->shell();
        QVERIFY(!app->find("notice"));
        app->press("ctrl+shift+t");
        app->sees("notice", "32 extra terminals");
        app->click("dismiss");
        for (int left = tabs.count() - 1; left >= 2; --left) {
            app->press("ctrl+shift+w");
            app->until(
                [&] {
                    if (app->find("accept")) app->click("accept");
                    return tabs.count() == left;
                },
                "the tab to close");
        }
    }

    void vimAndHtopAreUsable() {
        app->type("vim.tiny -N note\n");
        app->terminalShows("\"note\" [New]");
        app->type("iwritten in vim");
        app->press("Escape");
        app->type(":wq\n");
        fileHolds("note", "written in vim\n");
        app->shell();
        app->type("htop; echo $((6 * 7))left\n");
        app->terminalShows("Load average");
        app->press("F2"); // the app's own key, except in a full-screen program
        app->terminalShows("Display options");
        app->press("F10");
        app->terminalShows("SortBy");
        app->press("F10");
        app->terminalShows("42left");
    }

    void cleanupTestCase() { app.reset(); }
};

DESKTOP_TEST_MAIN(TerminalTest)
#include "terminal_test.moc"
