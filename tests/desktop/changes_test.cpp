// The Changes page, and tasks in the sidebar, in the smallest window.
#include "tests/desktop/driver.h"
#include "tests/vm/review/review_project.h"

using namespace airlock::test;

class DesktopChangesTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void init() { QTest::failOnWarning(); }

    void changesAreFollowedReviewedAndReverted() {
        const ReviewProject project;
        Driver app(project.environment);
        app.window.resize(900, 600);
        app.start(project.path());
        app.press("ctrl+shift+d");
        app.sees("changeSummary", "Nothing has changed.");
        app.awaitFocus("changedFiles");

        project.exec("sed -i 2s/2/two/ a.txt; sed -i s/jest/evil/ package.json; rm notes.txt; echo agent >>b.txt");
        app.sees("changeSummary", "4 files changed (+3 -3)");
        app.sees("diff", "-2\n+two");
        app.click("takeCheckpoint");
        app.item("timeline Taken by hand");
        project.onHost("echo mine >>b.txt");
        project.exec(R"(printf '<img src=x>\033[2J\n' >'<b>bold')");
        app.click("changedFiles <b>bold");
        app.sees("diff", "+<img src=x>\\x1b[2J");
        app.press("Down");
        app.sees("diff", "+two");
        QCOMPARE(app.inaccessibleControls(), QStringList());
        app.saveScreenshots("changes");

        app.click("revertFile");
        app.sees("sheetTitle", "Revert a.txt?");
        app.click("accept");
        app.awaitGone("changedFiles a.txt");
        QCOMPARE(project.read("a.txt"), "1\n2\n3\n4\n5\n");
        app.click("redo");
        app.sees("sheetTitle", "Take back the last revert?");
        app.click("accept");
        app.item("changedFiles a.txt");

        app.click("revertAll");
        app.sees("questionText", "b.txt: both you and the sandbox");
        app.saveScreenshots("revert");
        app.click("accept");
        app.sees("changeSummary", "1 file changed");
        QCOMPARE(project.onHost("cat notes.txt b.txt; wc -l <a.txt"), "notes\nb\ndirty\nagent\nmine\n5\n");
        app.click("revertFile");
        app.sees("questionText", "This also discards your own edit");
        app.click("accept");
        app.sees("changeSummary", "Nothing has changed.");

        app.tabTo("timeline");
        const auto chosen = [&] { return app.item("timeline").property("selected").toInt(); };
        for (int row = 1; row <= 9; ++row) { // past the four undos
            app.press("Down");
            app.until([&] { return chosen() == row; }, "the next checkpoint");
        }
        app.click("onlyStep");
        app.sees("changeSummary", "4 files changed (+3 -3)");
        app.until([&] { return !app.find("revertAll")->isEnabled(); }, "Revert all to be disabled");

        project.exec("echo x >last");
        app.stop();
        app.sees("notice", "1 file changed");
    }

    void aTaskIsMadeReviewedAppliedAndDiscarded() {
        const ReviewProject project;
        project.inTask("earlier", "true");
        Driver app(project.environment);
        app.window.resize(900, 600);
        app.start(project.path());
        app.item("task earlier");
        app.click("newTask");
        app.fill("answer 0", "no good\n");
        app.sees("problem", "cannot name a task");
        app.fill("answer 0", "fix-login");
        app.saveScreenshots("new-task");
        app.press("Return");
        app.until([&] { return app.project().isTask(); }, "the task");
        app.shell();
        app.type("echo fixed >login.c; echo all: >Makefile; echo $((6 * 7))\n");
        app.terminalShows("42");
        QVERIFY(!exists(project.path() / "login.c"));
        app.sees("status of project", "running");

        app.click("review");
        app.click("changedFiles login.c");
        app.sees("diff", "+fixed");
        app.saveScreenshots("task");
        app.click("discardTask");
        app.sees("questionText", "has work that has not been applied");
        app.press("Escape");
        app.awaitGone("questionText");
        app.click("applyTask");
        app.sees("questionText", "Makefile: build file");
        app.saveScreenshots("task-applied");
        app.click("accept");
        QCOMPARE(project.onHost("git show airlock/fix-login:login.c"), "fixed\n");

        app.click("discardTask");
        app.sees("questionText", "All of its work is already in the project.");
        app.click("accept");
        app.awaitGone("task fix-login");
        QVERIFY(!exists(project.copyOf("fix-login")) && !app.project().isTask());
        project.succeeds({"rm", "earlier"});
        app.awaitGone("task earlier");
    }
};

DESKTOP_TEST_MAIN(DesktopChangesTest)
#include "changes_test.moc"
