// airlock-gui as a process: a second launch, a crash, and what it prints.
#include "tests/desktop/driver.h"
#include "tests/vm/service/detached_project.h"

#include <csignal>

using namespace airlock::test;

class ProgramTest : public QObject {
    Q_OBJECT

    static Run launchApp(const Project& project, std::vector<std::string> arguments) {
        arguments.insert(arguments.begin(), builtInstallation().prefix / "bin/airlock-gui");
        return Run(project.command(std::move(arguments)));
    }

    static bool isInFront(const Run& app) {
        const auto active =
            Run(commandFor({"xdotool", "getactivewindow", "getwindowpid"}, airlock::Environment::ofThisProcess()))
                .finish();
        return active.out == std::to_string(app.id()) + "\n";
    }

    /// Into another process's terminal, whose shell may not be there yet.
    static bool typeUntil(const Project& project, const std::string& command, const std::string& file) {
        return eventually([&] {
            xdotool({"type", "--delay", "2", "[ -e " + file + " ] || { " + command + "; }\r"});
            return eventually([&] { return exists(project.path() / file); }, std::chrono::seconds(3));
        });
    }

private Q_SLOTS:
    void sandboxesSurviveACrashAndComeBackWithTheirTabsAndTraffic() {
        const MockSite site;
        DetachedProject project;
        site.introduce(project);
        project.environment.variables["DISPLAY"] = qgetenv("DISPLAY").toStdString();
        project.environment.variables["LANG"] = "C.UTF-8";
        auto first = launchApp(project, {project.path()});
        QVERIFY(eventually([&] { return isInFront(first) && project.exec("true").code == 0; }));
        QVERIFY(typeUntil(project, "kept=$((6 * 7)); curl -s https://mock.test/before; touch one", "one"));
        xdotool({"key", "ctrl+shift+t"});
        QVERIFY(typeUntil(project, "echo second-$((6 * 7))$kept-tab; touch two", "two"));
        xdotool({"key", "ctrl+shift+f", "t", "a", "b", "Return", "Escape"});

        xdotool({"getactivewindow", "windowminimize", "--sync"});
        QVERIFY(eventually([&] { return !isInFront(first); }));
        QCOMPARE(launchApp(project, {}).finish().code, 0);
        QVERIFY(eventually([&] { return isInFront(first); }));

        first.signal(SIGKILL);
        QCOMPARE(first.collect().err + first.collect().out, "");
        QVERIFY(eventually([&] { return !isInFront(first); }));

        QTest::failOnWarning();
        Driver app(project.environment);
        app.until([&] { return app.window.terminals() && app.window.terminals()->count() == 2; }, "both tabs");
        app.terminalShows("GET /before");
        app.shell();
        app.type("echo still-$kept\n");
        app.terminalShows("still-42");
        app.press("ctrl+shift+Next");
        app.terminalShows("second-42-tab");
        app.type("exit\n");
        app.click("tab Network");
        app.row({"GET /before", "200"});

        // The last tab would take the sandbox with it.
        app.press("ctrl+shift+e");
        app.until([&] { return app.window.terminals()->count() == 1; }, "one tab");
        app.press("ctrl+shift+w");
        app.sees("questionText", "the sandbox stops too");
        app.press("Escape");
        app.shell();
        app.type("seq 3000; exit 3\n");
        app.sees("phase", "stopped");
        app.terminalShows("exited with code 3");
        app.terminalShows("still-42");
        app.saveScreenshots("exited");
    }

    void theSidebarListsWhatTheCliDoes() {
        const DetachedProject project("", "elsewhere");
        Driver app(project.environment);
        QCOMPARE(project.detach("sleep 1000").code, 0);
        app.sees("status of elsewhere", "running");
        project.airlock({"stop"});
        app.sees("status of elsewhere", "stopped");
    }
};

DESKTOP_TEST_MAIN(ProgramTest)
#include "program_test.moc"
