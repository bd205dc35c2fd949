// Leaving and rejoining a program in a terminal.

#include "tests/support/screen.h"
#include "tests/vm/service/detached_project.h"
#include "tests/vm/service/terminal_programs.h"

#include <QTest>

#include <csignal>

using namespace airlock::test;

namespace {

constexpr const char* detachKeys = "\x1d"
                                   "d";

} // namespace

class AttachTerminalTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void theScreenAndItsModesComeBack() {
        const DetachedProject project;
        project.write("program", fullScreen);
        auto owner = project.launch({"start", "--", "bash", "program"}, Window{40, 120});
        owner.await("drawn at 40 120");
        owner.send("first\r");
        owner.await("read <first>");
        owner.send(detachKeys);
        const auto left = owner.finish();
        QCOMPARE(left.code, 0);
        VERIFY_HOLDS(left.out, "\x1b[<1u\x1b[?1000l\x1b[?1049l\x1b[?2004l");
        VERIFY_HOLDS(left.out, "airlock attach project");
        QVERIFY(owner.terminalIsRestored());
        auto piped = project.launch({"attach"});
        piped.await("read <first>");
        piped.signal(SIGINT);
        QVERIFY(piped.finish().out.ends_with("\x1b[?1049l\x1b[?2004l"));
        {
            const Screen screen(project, {"attach"});
            VERIFY_HOLDS(screen.await("read <first>"),
                         "\n\n\n\n" + std::string(19, ' ') + "drawn at 40 120\n\nread <first>");
            QCOMPARE(screen.describe("#{alternate_on}#{mouse_standard_flag}"), "11\n");
            screen.press("flood");
            screen.press("Enter");
            screen.await("flooded");
        } // its terminal is closed

        // What set the modes and drew the screen is no longer kept.
        const Screen screen(project, {"attach"});
        screen.await("drawn at 40 120");
        QCOMPARE(screen.describe("#{alternate_on}#{mouse_standard_flag}"), "11\n");
        auto second = project.launch({"attach"}, Window{30, 100});
        second.await("drawn at 30 100");
        QVERIFY(second.output().size() < 1100 << 10 && !second.output().contains("before"));
        VERIFY_HOLDS(second.output(), "\x1b[?2004h\x1b[>1u");
        second.send("both\r");
        screen.await("read <both>");
        second.send("\x1b[93;5u\x1b[93;5:3u\x1b[100u"); // the detach keys, in the protocol that the program asked for
        QCOMPARE(second.finish().code, 0);
        screen.await("drawn at 40 120");
        screen.press("quit");
        screen.press("Enter");
        VERIFY_HOLDS(screen.await("exit code 5"), "after");
        QCOMPARE(screen.describe("#{alternate_on}#{mouse_standard_flag}"), "00\n");
    }

    void questionsAreAnsweredOnceAndNeverReplayed() {
        const DetachedProject project;
        project.write("program", asking);
        QCOMPARE(project.launch({"start", "-d", "--", "bash", "program"}, Window{}).finish().code, 0);
        QVERIFY(eventually([&] { return exists(project.path() / "asked"); }));
        auto first = project.launch({"attach"}, Window{});
        first.await("detached 1;1.");
        auto second = project.launch({"attach"}, Window{});
        second.await("detached 1;1.");
        second.send("x");
        second.await("\x1b[6n");
        second.send("\x1b[3;4R");
        first.await("attached 3;4.");
        for (const char* once : {"\x1b[6n", "\a", "]52"}) QVERIFY2(!first.output().contains(once), once);
    }

    void aClosedTerminalStopsTheSandboxUnlessTheSettingSaysDetach() {
        const DetachedProject project;
        const auto startAndClose = [&](const std::vector<std::string>& arguments) {
            const Screen screen(project, arguments);
            screen.await("up-42");
        };
        const std::vector<std::string> plain{"start", "--", "sh", "-c", "echo up-$((6 * 7)); exec cat"};
        auto monitored = plain;
        monitored.insert(monitored.begin() + 1, "--monitor");
        startAndClose(plain);
        QVERIFY(project.stops());
        project.scratch.write("home/.airlock/settings.toml", "terminal.on_close = 'detach'\n");
        for (const auto& arguments : {plain, monitored}) {
            startAndClose(arguments);
            VERIFY_SOON(project.airlock({"ls", "--json"}).out, R"("detached": true)");
            VERIFY_PRINTS(project.exec("pidof cat | wc -w"), "1\n");
            QCOMPARE(project.airlock({"stop"}).code, 0);
        }
    }

    void theKeysCanBeChangedAndWorkInTheMonitor() {
        const DetachedProject project;
        project.scratch.write("home/.airlock/settings.toml", "terminal.detach_keys = 'shift+x'\n");
        VERIFY_FAILS(project.start("true"), 2, "terminal.detach_keys: expected one to three keys");
        project.scratch.write("home/.airlock/settings.toml", "terminal.detach_keys = 'Ctrl+P, ctrl+q'\n");
        auto owner = project.launch(
            {"start", "--monitor", "--", "sh", "-c", "stty -icanon -ixon; echo up; cat >/dev/null"}, Window{});
        owner.await("up");
        owner.send(std::string(detachKeys) + "\x10.");
        owner.await("^]d^P.");
        owner.send("\x10\x11");
        QCOMPARE(owner.finish().code, 0);

        auto plain = project.launch({"attach"}, Window{});
        plain.await("^]d^P.");
        VERIFY_HOLDS(plain.output(), "press Ctrl+P then Ctrl+Q");
        plain.send("\x10"); // by itself, it reaches the program after a moment
        plain.await("^]d^P.^P");
        auto monitor = project.launch({"attach", "--monitor"}, Window{});
        monitor.await("^]d^P.^P");
        for (auto* visitor : {&plain, &monitor}) {
            visitor->send("\x10\x11");
            QCOMPARE(visitor->finish().code, 0);
            QVERIFY(visitor->terminalIsRestored());
        }
        VERIFY_PRINTS(project.exec("pidof cat | wc -w"), "1\n");
    }
};

QTEST_GUILESS_MAIN(AttachTerminalTest)
#include "attach_terminal_test.moc"
