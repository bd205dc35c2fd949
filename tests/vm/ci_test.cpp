// What a pipeline uses: summaries, reports, time limits, overrides, logs and learning.
#include "engine/base/json.h"
#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class CiTest : public QObject {
    Q_OBJECT
    MockSite site;
    const std::string config =
        denyByDefault + "[network.rules.api]\nallow = ['api.mock.test']\ndeny = ['never.mock.test']\n";

private Q_SLOTS:
    void aDenialIsSummedUpReportedAndFailsTheRun() {
        Project project(config);
        site.introduce(project);
        const auto script = statusOf("api.mock.test") + statusOf("other.mock.test") + statusOf("never.mock.test");
        const auto outcome = project.airlock(
            {"start", "--timeout", "366d", "--fail-on-deny", "--report", "report.json", "--", "sh", "-c", script});
        VERIFY_FAILS(outcome, 123, "airlock denied 2 attempts");
        const auto report = jsonObjectIn(project.read("report.json"));
        QCOMPARE(report["exit_code"].toInt(), 123);
        QCOMPARE(report["command_exit_code"].toInt(-1), 0);
        QCOMPARE(report["allowed"]["destinations"][0]["host"].toString(), "api.mock.test");
        VERIFY_HOLDS(outcome.err, stringIn(report["suggested_toml"]));

        project.write("airlock.toml", config + stringIn(report["suggested_toml"]));
        VERIFY_PRINTS(project.start(script), "200 200 403 ");
        VERIFY_HOLDS(project.airlock({"logs"}).out, "denied   other.mock.test:443  GET /  403  process: curl");
        const auto records = project.airlock({"logs", "--json"}).out;
        QVERIFY(jsonObjectIn(records.substr(0, records.find('\n'))).contains("host"));
    }

    void guestTextStaysText() {
        Project project(config);
        const auto* script = "n=$(printf '/tmp/<b>\\033[2J|`'); cp /usr/bin/curl \"$n\"; \"$n\" -s -o /dev/null "
                             "'http://other.mock.test/<i>'";
        const auto outcome = project.airlock({"start", "--report", "report.md", "--", "sh", "-c", script});
        VERIFY_FAILS(outcome, 0, "by <b>");
        const auto report = project.read("report.md");
        VERIFY_HOLDS(report, "| `other.mock.test:80` | 1 | `\\x3cb>");
        for (const auto& text :
             {outcome.err, report, project.airlock({"logs"}).out, project.airlock({"logs", "--json"}).out})
            QVERIFY(!text.contains('\x1b'));
        QVERIFY(!report.contains('<'));
    }

    void aLinkPlantedForTheReportIsNotFollowed() {
        const Project project;
        const auto victim = project.scratch.write("home/private", "private");
        project.airlock({"start", "--report", "report.json", "--", "ln", "-sf", victim, "report.json"});
        QCOMPARE(project.read(victim), "private");
        VERIFY_HOLDS(project.read("report.json"), "exit_code");
    }

    void aTimeoutStopsTheRun() {
        const Project project;
        VERIFY_FAILS(project.airlock({"start", "--timeout", "6s", "--report", "report.json", "--", "sh", "-c",
                                      "trap '' TERM; sleep 1000"}),
                     124, "stopped after");
        QVERIFY(jsonObjectIn(project.read("report.json")).value("timed_out").toBool());
        VERIFY_FAILS(project.airlock({"start", "--timeout", "soon"}), 2, "90s");
        VERIFY_FAILS(project.airlock({"start", "--timeout", "366d1s"}), 2, "90s");
    }

    void flagsStandInForAConfig() {
        Project project;
        site.introduce(project);
        remove(project.path() / "airlock.toml");
        remove(project.scratch / "home/.airlock/config.toml");
        VERIFY_PRINTS(project.airlock({"start", "--image", "builtin:base", "--policy", "deny-always", "--", "sh", "-c",
                                       statusOf("mock.test")}),
                      "403 ");
        QVERIFY(!exists(project.path() / "airlock.toml"));
    }

    void logsFollowAndStopEndsTheRunCleanly() {
        Project project(config);
        site.introduce(project);
        project.boot();
        auto logs = project.launch({"logs", "--follow"});
        project.exec(statusOf("api.mock.test") + "echo kept >/file");
        logs.await("allowed  api.mock.test:443");
        QCOMPARE(jsonObjectIn(project.airlock({"show", "--json"}).out).value("status").toString(), "running");
        VERIFY_FAILS(project.airlock({"stop"}), 0, "stopped");
        QCOMPARE(jsonObjectIn(project.airlock({"show", "--json"}).out).value("status").toString(), "stopped");
        QCOMPARE(project.airlock({"stop"}).code, 1);
        VERIFY_PRINTS(project.start("cat /file"), "kept\n");
    }

    void learningProposesWhatWasUsedAndWritesItOnConsent() {
        Project project(config);
        site.introduce(project);
        project.write("airlock.local.toml", "[network.hosts]\n" + route("index.crates.io", site.origin.port));
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        const auto script = statusOf("new.mock.test") + statusOf("never.mock.test");
        auto run =
            project.launch({"start", "--learn", "--", "sh", "-c", script + statusOf("index.crates.io")}, Window{});
        run.await("200 403 ");
        run.await("Write it? [y/N]");
        QCOMPARE(project.read("airlock.toml"), config);
        run.send("y\r");
        QCOMPARE(run.finish().code, 0);
        VERIFY_HOLDS(project.read("airlock.toml"), "presets = [\"rust\"]");
        VERIFY_PRINTS(project.start(script + statusOf("else.mock.test")), "200 403 403 ");
    }

    void aLessonThatCannotBeWrittenLeavesTheExitCodeAlone() {
        Project project(config);
        site.introduce(project);
        auto run =
            project.launch({"start", "--learn", "--", "sh", "-c", statusOf("new.mock.test") + "exit 7"}, Window{});
        run.await("Write it? [y/N]");
        project.write("airlock.toml", "[network");
        run.send("y\r");
        const auto outcome = run.finish();
        QCOMPARE(outcome.code, 7);
        VERIFY_HOLDS(outcome.out, "Config error");
        QCOMPARE(project.read("airlock.toml"), "[network");
    }
};

QTEST_GUILESS_MAIN(CiTest)
#include "ci_test.moc"
