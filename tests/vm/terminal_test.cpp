// Processes in a terminal, and the questions that airlock asks on one.

#include "tests/support/project.h"

#include <QTest>

#include <csignal>

using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

constexpr Window odd{37, 141};
constexpr const char* reportSizes = "stty size; trap 'stty size; exit' WINCH; echo ready; while :; do sleep 0.1; done";
constexpr const char* takeOverScreen = "printf '\\033[?1049h\\033[?1000;1006h\\033[?25lready'";

bool screenIsGivenBack(const std::string& output) {
    const auto after = output.substr(output.rfind("ready"));
    return after.contains("\x1b[?1049l") && after.contains("\x1b[?1000l") && after.contains("\x1b[?1006l") &&
           after.contains("\x1b[?25h");
}

} // namespace

class TerminalTest : public QObject {
    Q_OBJECT

    Project shared;

private Q_SLOTS:
    void initTestCase() { shared.boot(); }

    void sizeIsRightAtOnceAndFollowsAResize() {
        const Project project;
        auto started = project.launch({"start", "-q", "--", "sh", "-c", reportSizes}, odd);
        auto attached = shared.launch({"exec", "sh", "-c", reportSizes}, odd);
        for (auto* run : {&started, &attached}) {
            run->await("ready");
            run->resize({50, 99});
            VERIFY_PRINTS(run->finish(), "37 141\r\nready\r\n50 99\r\n");
            QVERIFY(run->terminalIsRestored());
        }
    }

    void endOfFileTypedDuringTheBootStillEndsTheInput() {
        const Project project;
        auto run = project.launch({"start", "-q", "--", "wc", "-c"}, odd);
        run.send("abc\r\x04");
        const auto outcome = run.finish();
        QVERIFY2(outcome.code == 0 && outcome.out.ends_with("4\r\n"), outcome.report());
    }

    void overlappingRunsLeaveTheTerminalAsItWas() {
        const std::string script =
            "\"$0\" x sh -c 'touch first; until [ -e second ]; do sleep 0.1; done' </dev/tty >/dev/null &"
            "until [ -e first ]; do sleep 0.1; done;"
            "\"$0\" x sh -c 'touch second; until [ -e over ]; do sleep 0.1; done' </dev/tty & wait %1; touch over; "
            "wait";
        Run run(shared.command({"bash", "-c", script, airlockProgram()}), odd);
        QCOMPARE(run.finish().code, 0);
        QVERIFY(run.terminalIsRestored());
    }

    void shellHasJobControl() {
        auto run = shared.launch({"exec", "sh"}, odd);
        run.await("# ");
        run.send("sh -c 'echo run$((1 + 1))ning; exec sleep 1000'\r");
        run.await("run2ning");
        run.send("\x03");
        run.send("echo code $?; exit 3\r");
        run.await("code 130");
        QCOMPARE(run.finish().code, 3);
    }

    void shellSuspendsAndResumesItsOwnJobs() {
        for (const char* shell : {"sh", "bash"}) {
            auto run = shared.launch({"exec", shell}, odd);
            run.await("# ");
            run.send("sh -c 'echo run$((1 + 1))ning; read line; echo got $line'\r");
            run.await("run2ning");
            run.send("\x1a");
            run.await("Stopped");
            // Stopped processes are looked for while keys arrive, and this job must not be among them.
            run.send("jobs -p >/tmp/job; sleep 2; echo state $(cut -d' ' -f3 /proc/$(cat /tmp/job)/stat); fg\r");
            run.await("state T");
            run.send("more\r");
            run.await("got more");
            run.send("exit 3\r");
            QCOMPARE(run.finish().code, 3);
        }
    }

    void commandThatSuspendsItselfIsContinued() {
        const auto* script = "for how in '-STOP $$' '-STOP 0' '-TSTP $$' '-TSTP 0'; do "
                             "continued=; trap continued=yes CONT; eval kill $how; "
                             "until [ $continued ]; do sleep 0.1; done; done; echo ready; read line; exit $line";
        const Project project;
        auto started = project.launch({"start", "-q", "--", "sh", "-c", script}, odd);
        auto attached = shared.launch({"exec", "sh", "-c", script}, odd);
        for (auto* run : {&started, &attached}) {
            run->await("ready");
            run->send("5\r");
            QCOMPARE(run->finish().code, 5);
        }
        QCOMPARE(shared.exec(script, "6\n").code, 6);
    }

    void agentBehindALauncherIsContinuedAfterCtrlZ() {
        shared.write("agent", "stty raw; echo ready; head -c1 >/dev/null; kill -$1 $$; echo back");
        for (const char* signal : {"STOP", "TSTP"}) {
            auto run = shared.launch({"exec", "sh", "-c", "sh agent $0; exit 4", signal}, odd);
            run.await("ready");
            run.send("\x1a");
            run.await("back");
            QCOMPARE(run.finish().code, 4);
        }
    }

    void ctrlZDoesNotSuspendAPlainCommandButCtrlCEndsIt() {
        auto run = shared.launch({"exec", "sh", "-c", "echo ready; tr a-z A-Z | cat"}, odd);
        run.await("ready");
        run.send("\x1a");
        run.await("^Z");
        run.send("alive\r\x04");
        VERIFY_HOLDS(run.finish().out, "ALIVE");

        auto interrupted = shared.launch({"exec", "sh", "-c", "echo ready; exec sleep 1000"}, odd);
        interrupted.await("ready");
        interrupted.send("\x03");
        QCOMPARE(interrupted.finish().code, 130);
    }

    void commandGetsTheTerminalBackFromAChildThatDied() {
        auto run =
            shared.launch({"exec", "sh", "-c", "bash -ic 'kill -KILL $$; :'; echo ready; read line; exit $line"}, odd);
        run.await("ready");
        run.send("5\r");
        QCOMPARE(run.finish().code, 5);
    }

    void terminalsIdentityAndNotificationsPassThrough() {
        Project project("[env]\nLC_TERMINAL = 'configured'\n");
        auto& host = project.environment.variables;
        host.insert(
            {{"TERM_PROGRAM", "iTerm.app"}, {"LC_TERMINAL", "iTerm2"}, {"VTE_VERSION", "7600"}, {"TMUX", "/socket"}});
        const std::string report = "echo $TERM_PROGRAM $LC_TERMINAL $VTE_VERSION $TMUX";
        const std::string notices = "\x1b]9;one\a\x1b]777;notify;two;three\a\x1b]99;i=1;four\x1b\\\a";
        VERIFY_PRINTS(
            project.launch({"start", "-q", "--", "sh", "-c", report + "; printf %s \"$0\"", notices}, odd).finish(),
            "iTerm.app configured 7600\r\n" + notices);

        shared.environment.variables["TERM"] = "xterm-ghostty"; // All that SSH passes on.
        VERIFY_PRINTS(shared.launch({"exec", "sh", "-c", report}, odd).finish(), "ghostty\r\n");
        shared.environment.variables["TERM_PROGRAM"] = "WezTerm";
        VERIFY_PRINTS(shared.launch({"exec", "sh", "-c", report}, odd).finish(), "WezTerm\r\n");
        VERIFY_PRINTS(shared.exec(report), "\n");
    }

    void unknownTerminalTypeBecomesOneThatTheImageKnows() {
        shared.environment.variables["TERM"] = "xterm-ghostty";
        shared.environment.variables["COLORTERM"] = "truecolor";
        VERIFY_PRINTS(shared.launch({"exec", "sh", "-c", "echo $TERM $COLORTERM"}, odd).finish(),
                      "xterm-256color truecolor\r\n");
        shared.environment.variables["TERM"] = "vt100";
        VERIFY_PRINTS(shared.launch({"exec", "sh", "-c", "echo $TERM"}, odd).finish(), "vt100\r\n");
        VERIFY_PRINTS(shared.launch({"exec", "-e", "TERM=mine", "sh", "-c", "echo $TERM"}, odd).finish(), "mine\r\n");
    }

    void screenIsGivenBackWhenTheGuestProgramDies() {
        auto run = shared.launch({"exec", "sh", "-c", std::string(takeOverScreen) + "; kill -KILL $$"}, odd);
        const auto outcome = run.finish();
        QVERIFY2(outcome.code == 137 && screenIsGivenBack(outcome.out), outcome.report());
        QVERIFY(run.terminalIsRestored());
    }

    void screenIsGivenBackWhenAirlockIsTerminated() {
        const Project project;
        auto run = project.launch(
            {"start", "-q", "--", "sh", "-c", "trap '' TERM; " + std::string(takeOverScreen) + "; sleep 1000"}, odd);
        run.await("ready");
        QVERIFY(!run.terminalIsRestored());
        run.signal(SIGTERM);
        const auto outcome = run.finish();
        QVERIFY2(outcome.code == 143 && screenIsGivenBack(outcome.out), outcome.report());
        QVERIFY(run.terminalIsRestored());
    }

    void noResetGoesToAPipe() {
        VERIFY_PRINTS(shared.exec(takeOverScreen), "\x1b[?1049h\x1b[?1000;1006h\x1b[?25lready");
    }

    void redirectedOutputIsByteExactWhileInputIsATerminal() {
        const std::string script = "\"$0\" exec sh -c 'stty size; printf \"\\033[?25l\"; echo aside >&2' >captured";
        VERIFY_PRINTS(Run(shared.command({"sh", "-c", script, airlockProgram()}), odd).finish(), "aside\r\r\n");
        QCOMPARE(shared.read("captured"), "37 141\n\x1b[?25l");
    }

    void firstStartOffersAConfigAndFallsBackToTheBuiltInImage() {
        Project project;
        fs::remove(project.path() / "airlock.toml");
        fs::remove(project.scratch / "home/.airlock/config.toml");
        project.write("airlock.local.toml.off", "[vm]\ncpus = 1\nmemory = \"512 MB\"\n");
        auto run = project.launch({"start", "--offline", "--", "true"}, odd);
        run.await("Create one? [Y/n]");
        fs::rename(project.path() / "airlock.local.toml.off", project.path() / "airlock.local.toml");
        run.send("\r");
        const auto outcome = run.finish();
        QVERIFY2(outcome.code == 0 && outcome.out.contains("uses builtin:base"), outcome.report());
        QVERIFY(project.read("airlock.toml").contains("[vm]"));

        project.environment.variables["AIRLOCK_OFFLINE"] = "1";
        const auto again = project.airlock({"start", "--", "true"});
        QVERIFY2(again.code == 0 && !again.err.contains("default image"), again.report());

        for (const bool agree : {false, true}) {
            auto removal = project.launch({"rm"}, odd);
            removal.await("[y/N]");
            removal.send(agree ? "y\r" : "\r");
            QCOMPARE(removal.finish().out.contains("Sandbox removed"), agree);
            QCOMPARE(exists(project.path() / ".airlock"), !agree);
        }
    }
};

QTEST_GUILESS_MAIN(TerminalTest)
#include "terminal_test.moc"
