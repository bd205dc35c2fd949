// A new user's first run with each real agent, against mocks of its vendor: a folder, an agent, a key and a task.
#include "tests/desktop/driver.h"
#include "tests/vm/real_agents/agent_project.h"

#include <QClipboard>

using namespace airlock::test;

class FirstRunTest : public QObject {
    Q_OBJECT
    Vendors vendors;

private Q_SLOTS:
    void initTestCase() {
        qputenv("AIRLOCK_TEST_PATIENCE",
                qEnvironmentVariable("AIRLOCK_TEST_PATIENCE", QString::number(agentPatience.count())).toUtf8());
    }

    void aFolderAnAgentAndAKeyAreEnough_data() {
        QTest::addColumn<QString>("title");
        QTest::addColumn<QString>("ready");
        QTest::newRow("claude") << "Claude Code" << "bypass permissions on";
        QTest::newRow("codex") << "Codex" << "YOLO mode";
    }

    void aFolderAnAgentAndAKeyAreEnough() {
        QFETCH(const QString, title);
        QFETCH(const QString, ready);
        const QString agent = QTest::currentDataTag();
        QTest::failOnWarning();
        AgentProject project(vendors, "UNUSED");
        project.environment.variables.erase("UNUSED");
        project.write(".env", "PASSWORD=kept-on-the-host\n");
        project.write(".git/info/exclude", ".env\n");
        vendors.internet.scratch.write(
            "command", "curl -s https://github.com/ >/dev/null; git add -A && git commit -m 'Add a greeting'");
        Driver app(project.environment);
        app.window.resize(1160, 700);
        app.drop(project.path());
        app.tabTo("chip " + title);
        app.press("space");
        app.sees("hosts", agent == "claude" ? "api.anthropic.com" : "api.openai.com");
        app.item("chip .env");
        app.saveScreenshots(agent + "-new-project");
        app.tabTo("create");
        app.press("Return");

        app.sees("sheetTitle", title + " needs a key");
        app.awaitFocus("answer 0");
        QApplication::clipboard()->setText(QString::fromStdString(vendors.internet.token + "\n"));
        app.press("ctrl+v");
        app.type("\nopen sesame\nopen sesame");
        app.saveScreenshots(agent + "-key");
        app.press("Return");
        app.sees("layer", "MB");
        app.saveScreenshots(agent + "-download");
        app.until([&] { return app.window.terminals()->current(); }, "the agent's tab");
        app.terminalShows(ready);
        if (agent == "codex") { // no setting stops it from asking for its announcements
            app.sees("destination", "raw.githubusercontent.com");
            app.answer("denyMenu");
            app.choose("Deny until the sandbox stops");
        }
        app.saveScreenshots(agent + "-ready");

        app.type("Add a greeting,");
        app.press("shift+Return");
        app.type("and commit it");
        app.terminalShows("and commit it");
        app.press("Return");
        app.until([&] { return app.project().context.dashboard.status.activity == airlock::Activity::Working; },
                  "the work");
        app.sees("destination", "github.com");
        app.click("promptDetails"); // which stops the countdown
        app.saveScreenshots(agent + "-details");
        app.click("promptDetails");
        app.saveScreenshots(agent + "-working");
        project.write("notes.txt", "saved on the host meanwhile\n");
        app.answer("allowOnce");
        app.terminalShows("The turn is complete.");
        app.until([&] { return QStringList{"done", "waiting for you"}.contains(app.project().phaseTitle()); },
                  "the end of the turn");
        VERIFY_HOLDS(vendors.modelInput(), "Add a greeting,\\nand commit it");
        QCOMPARE(project.git({"show", "--name-only", "--format=%s"}),
                 "Add a greeting\n\n.gitignore\nairlock.toml\ngreeting.txt\nnotes.txt\n");
        app.saveScreenshots(agent + "-done");
        app.press("ctrl+shift+d");
        app.item("timeline End of a turn");
        app.click("changedFiles greeting.txt");
        app.sees("changeSummary", "1 commit");
        app.sees("diff", "+");
        app.saveScreenshots(agent + "-changes");
        app.press("ctrl+shift+e");

        for (const int width : {900, 1300}) {
            app.window.resize(width, 700);
            QTest::qWait(3000); // for the agent to draw itself anew
            app.terminalShows("The turn is complete.");
            app.saveScreenshots(agent + "-" + QString::number(width));
        }
        app.type("/exit");
        app.terminalShows("/exit");
        app.press("Return");
        app.sees("phase", "stopped");
        QCOMPARE(project.filesHolding(vendors.internet.token), "");
        QCOMPARE(project.airlock({"undo", "-y"}).code, 0);
        QCOMPARE(project.git({"log", "--branches", "--format=%s"}), "");
        QCOMPARE(project.read("notes.txt"), "saved on the host meanwhile\n");

        // Neither the key nor the passphrase is asked for again.
        app.click("start");
        app.sees("phase", "running");
        app.terminalShows(ready);
    }
};

DESKTOP_TEST_MAIN(FirstRunTest)
#include "first_run_test.moc"
