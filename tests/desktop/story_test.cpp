// The app from a dropped folder to a saved approval, beside the CLI, and when things go wrong.
#include "app/desktop/look/theme.h"
#include "tests/desktop/driver.h"
#include "tests/support/processes.h"
#include "tests/vm/service/detached_project.h"

#include <QQuickWidget>

#include <csignal>
#include <unistd.h>

using namespace airlock::test;
namespace fs = std::filesystem;

class StoryTest : public QObject {
    Q_OBJECT
    MockSite site;
    const std::string patient = denyByDefault + "approval_timeout = 600\n";

private Q_SLOTS:
    void init() { QTest::failOnWarning(); }

    void aRefusalAndAWarningAtTheStopAreShown() {
        const Project project;
        runTool({"git", "init", "-q", project.path()});
        runTool({"git", "-C", project.path(), "remote", "add", "origin", "/one"});
        Driver app(project.environment);
        app.start(project.path());
        app.type("git remote set-url origin /two; echo >.git/hooks/pre-commit\n");
        app.sees("notice", ".git/hooks/pre-commit: the host's git would run it");
        app.stop();
        app.sees("notice", "The remote origin points to a new URL");
    }

    void packsAreProposedAndAStepsOutputIsShown() {
        const Project project;
        fs::remove(project.path() / "airlock.toml");
        project.write(".devcontainer.json",
                      "{\"image\": \"builtin:base\", \"features\": {\"ghcr.io/devcontainers/features/git:1\": {}}, "
                      "\"runArgs\": [],"
                      "\"postCreateCommand\": \"echo '<b>waiting</b>'; until [ -e go ]; do sleep 0.1; done\"}");
        Driver app(project.environment);
        app.drop(project.path());
        app.click("chip No agent");
        app.sees("containerNotice", "Left out: runArgs");
        app.saveScreenshots("dev-container");
        app.click("chip Git");
        app.click("showPreview");
        app.sees("preview", "[setup.devcontainer-3-post-create]");
        QVERIFY(!app.item("preview").property("text").toString().contains("[packs]"));
        app.click("create");
        app.sees("stepOutput", "<b>waiting</b>");
        app.saveScreenshots("setup-step");
        project.write("go", "");
        app.awaitGone("stepOutput");
    }

    void aDroppedFolderEndsWithARuleForTheTeam() {
        Project project;
        site.introduce(project);
        fs::remove(project.path() / "airlock.toml");
        Driver app(project.environment);
        app.drop(project.path());
        app.click("chip No agent");
        app.sees("hosts", "asks you");
        app.click("showPreview");
        app.sees("preview", "policy = \"deny-by-default\"");
        const auto proposed = app.item("preview").property("text").toString().toStdString();
        app.click("create");
        app.item("step");
        auto& terminal = app.shell();
        QCOMPARE(project.read("airlock.toml"), proposed);

        app.type("curl https://mock.test/\n");
        app.sees("asker", "curl");
        app.sees("request", "GET https://mock.test/");
        // It takes no focus, and no plain key answers it.
        app.item("allowOnce");
        app.type("y \n");
        QVERIFY(terminal.display()->hasFocus() && app.find("prompt"));
        app.answer("allowMenu");
        app.choose("Always allow for the team");
        app.terminalShows("Host: mock.test");
        QVERIFY(terminal.display()->hasFocus());

        app.click("tab Network");
        app.until(
            [&] {
                const auto& row = app.row({"mock.test:443", "GET /", "200", "curl", "approved", "Allowed"});
                const auto dot =
                    app.window.scene().mapTo(&app.window, row.mapToScene({11, row.height() / 2}).toPoint());
                return app.window.grab().toImage().pixelColor(dot) == app.window.theme().tones["good"].value<QColor>();
            },
            "a green dot");
        QVERIFY(project.read("airlock.toml").starts_with(proposed));
        VERIFY_HOLDS(project.read("airlock.toml"), "[network.rules.approved]\nallow = [\"mock.test:443\"]\n");
        VERIFY_PRINTS(project.exec("echo reached"), "reached\n");

        app.stop();
        app.click("tab Terminal");
        app.terminalShows("Host: mock.test"); // the scrollback stays
        app.click("start");
        app.shell();
        app.type("curl https://mock.test/\n");
        app.terminalShows("Host: mock.test");
        QVERIFY(!app.find("prompt"));

        app.window.close();
        app.sees("sheetTitle", "Stop and quit?");
        app.click("accept");
        app.until([&] { return app.window.isHidden(); }, "the window to close");
        VERIFY_HOLDS(project.airlock({"show"}).out, "stopped");
    }

    void aSandboxIsLeftRunningAndRejoinedFromEitherFrontEnd() {
        const DetachedProject project;
        {
            Driver app(project.environment);
            app.start(project.path());
            app.type("kept=$((6 * 7)); echo first-$kept\n");
            app.terminalShows("first-42");
            app.window.close();
            app.sees("sheetTitle", "Stop and quit?");
            app.click("alternative");
            app.until([&] { return app.window.isHidden(); }, "the window to close");
        }
        auto terminal = project.launch({"attach"}, Window{});
        terminal.await("first-42");
        terminal.send("echo second-$kept\r");
        terminal.await("second-42");

        Driver app(project.environment);
        app.drop(project.path());
        app.terminalShows("second-42");
        app.shell();
        app.type("echo third-$kept; exit 9\n");
        const auto outcome = terminal.finish();
        VERIFY_HOLDS(outcome.out, "third-42");
        QCOMPARE(outcome.code, 9);
        app.sees("phase", "stopped");
    }

    void aCommandThatIsDetachedWhileTheAppIsOpenGetsATab() {
        const DetachedProject project;
        auto owner = project.launch({"start", "--", "sh", "-c", "echo own-$((6 * 7)); exec cat"}, Window{});
        owner.await("own-42");
        Driver app(project.environment);
        app.start(project.path());
        owner.send("\x1d\x04");
        QCOMPARE(owner.finish().code, 0);
        app.terminalShows("own-42");
        app.press("ctrl+shift+w");
        app.until([&] { return app.window.findChildren<airlock::TerminalView*>().size() == 1; }, "the tab to close");
        app.shell();
        app.type("echo cats-$(pidof cat | wc -w)\n");
        app.terminalShows("cats-1");
    }

    void itAttachesToASandboxOfTheCli() {
        Project project(patient);
        site.introduce(project);
        project.boot();
        {
            Driver app(project.environment);
            app.start(project.path());
            app.sees("status", "started elsewhere");
            auto curl = project.launch({"exec", "sh", "-c", statusOf("mock.test")});
            app.click("promptDetails");
            app.sees("promptNote", "paused");
            app.answer("allowOnce");
            VERIFY_PRINTS(curl.finish(), "200 ");
            auto other = project.launch({"exec", "sh", "-c", statusOf("other.mock.test")});
            app.sees("request", "other.mock.test");
            app.answer("denyOnce");
            VERIFY_PRINTS(other.finish(), "403 ");
            app.shell();
            QVERIFY(app.window.close());
        }
        VERIFY_PRINTS(project.exec("echo alive"), "alive\n");
    }

    void everyQuestionHasADialog() {
        TestRegistry registry({.login = "someone:password"});
        const Project project(
            "mounts.notes = {source = '~/notes', target = '/notes', missing = 'create-dir'}\ndisk.size = '2 GB'\n");
        project.scratch.write("home/.airlock/settings.toml", "vault.storage = 'encrypted-file'\n");
        Driver app(project.environment);
        app.drop(project.path());
        app.sees("questionText", "Read and write");
        app.type("y \n");
        app.press("Tab");
        app.awaitFocus("decline");
        app.press("space");
        app.click("start");
        app.click("accept");
        app.shell();
        app.stop();

        project.write("airlock.toml",
                      imageConfig(registry.push("private:1", {.layers = {{.entries = {{"file", ""}}}}})));
        app.click("start");
        app.sees("sheetTitle", "Log in to");
        app.click("decline");
        app.sees("failureTitle", "The image needs a login");
        app.click("fix login");
        app.awaitFocus("answer 0");
        app.saveScreenshots("login");
        app.type("someone\npassword\n");
        app.sees("sheetTitle", "Choose a passphrase");
        app.awaitFocus("answer 0");
        app.type("open sesame\nopen sesame\n");
        app.sees("questionText", "will be discarded");
        app.press("Escape");
        app.sees("phase", "stopped");
    }

    void aVmThatDiesLeavesTheOthersRunning() {
        const Project doomed("", "doomed");
        const Project other("", "other");
        Driver app(doomed.environment);
        app.start(doomed.path());
        const auto helpers = descendantsOf(getpid());
        app.start(other.path());
        for (const pid_t process : helpers) {
            if (commandLineOf(process).contains("qemu-system")) kill(process, SIGKILL);
        }
        app.type("echo $((6 * 7))alive\n");
        app.terminalShows("42alive");
        app.click("project doomed");
        app.sees("phase", "failed");
        app.sees("failureMessage", "VM");
        app.click("fix retry");
        app.shell();
    }

    void markupAndAFloodOfBlockedHostsStayCalm() {
        const Project project(patient);
        Driver app(project.environment);
        app.start(project.path());
        auto first = project.launch(
            {"exec", "sh", "-c",
             "name=$(printf '/tmp/<i>\\033[2J'); cp /usr/bin/curl $name; $name 'http://first.mock.test/<b>x</b>'"});
        app.sees("request", "/<b>x</b>");
        app.sees("asker", "<i>\\x1b[2J");
        auto flood = project.launch({"exec", "curl", "-sZ", "--parallel-immediate", "--parallel-max", "300", "-o",
                                     "/dev/null", "http://h[1-500].mock.test/"});
        app.sees("promptNote", "199 more waiting");
        app.sees("status", "200 waiting");
        app.sees("destination", "first.mock.test:80");
        app.type("echo $((6 * 7))alive\n");
        app.terminalShows("42alive");
    }
};

DESKTOP_TEST_MAIN(StoryTest)
#include "story_test.moc"
