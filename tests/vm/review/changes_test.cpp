// When checkpoints are taken, and what the summary, `changes` and `diff` make of them.
#include "engine/base/files.h"
#include "tests/vm/review/review_project.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class ChangesTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void theStopSumsUpTheRunAndFlagsWhatTheHostWouldRun() {
        const ReviewProject project;
        const auto outcome = project.runLoudly(
            "sed -i 2d a.txt; echo 6 >>a.txt; rm notes.txt; sed -i s/jest/evil/ package.json; echo all: >Makefile;"
            "mkdir -p .github/workflows; echo on: >.github/workflows/ci.yml; echo x >run; chmod +x run;"
            "ln -s .. src/up; ln -s src/up/.. out; ln -s a.txt in; git commit -qam one; git commit -q --allow-empty -m "
            "two;"
            "echo KEY=2 >.env",
            {"--report", project.scratch / "report.json"});
        VERIFY_FAILS(outcome, 0,
                     "9 files changed (+8 -3), 1 ignored file, 2 commits.\nCheck these before you run them:\n");
        VERIFY_HOLDS(outcome.err, "package.json: package scripts changed");
        VERIFY_HOLDS(outcome.err, "Review with `airlock diff`. Revert with `airlock undo`.");
        QCOMPARE(project.changes(),
                 "added .github/workflows/ci.yml sandbox workflow\nadded Makefile sandbox build-file\n"
                 "modified a.txt sandbox\nadded in sandbox\ndeleted notes.txt sandbox\nadded out sandbox symlink\n"
                 "modified package.json sandbox package-scripts\nadded run sandbox executable\n"
                 "added src/up sandbox\nmodified .env sandbox\n");
        const auto reported = jsonObjectIn(project.scratch.read("report.json"))["changes"].toObject();
        QCOMPARE(reported, jsonObjectIn(project.succeeds({"changes", "--json"})));
        QCOMPARE(reported["commits"].toInt(), 2);
        VERIFY_PRINTS(
            project.launchIn("src", {"diff", "../a.txt"}).finish(),
            "diff --git a/a.txt b/a.txt\n--- a/a.txt\n+++ b/a.txt\n@@ -1,5 +1,5 @@\n 1\n-2\n 3\n 4\n 5\n+6\n");
        VERIFY_FAILS(project.airlock({"diff", "../elsewhere"}), 1, "is not a path in");

        QCOMPARE(project
                     .runLoudly("sed -i s/shop/store/ package.json; echo x >'a|`b`<i>'",
                                {"--report", project.scratch / "report.md"})
                     .code,
                 0);
        QCOMPARE(project.changes(), "added a|`b`<i> sandbox\nmodified package.json sandbox\n");
        VERIFY_HOLDS(project.scratch.read("report.md"), "| `a\\x7c\\x60b\\x60\\x3ci>` | added | +1 -0 |  |");
    }

    void aRunThatChangesNothingSaysNothingAndLeavesTheRepositoryAlone() {
        const ReviewProject project;
        QCOMPARE(project.start("echo x >new").code, 0);
        const auto listing = "find . -path ./.airlock -prune -o -printf '%p %C@ %n\\n' | sort";
        const auto before = project.onHost(listing);
        const auto outcome = project.runLoudly("true");
        QVERIFY2(outcome.code == 0 && !outcome.err.contains("changed"), outcome.report());
        project.succeeds({"checkpoint"});
        VERIFY_HOLDS(project.succeeds({"changes"}), "airlock changes --from 1");
        VERIFY_HOLDS(project.succeeds({"undo", "-y"}), "airlock undo --to 1");
        QCOMPARE(project.onHost(listing), before);
    }

    void theFirstCheckpointComesBeforeADaemonCanWrite() {
        const ReviewProject project(
            "[daemons.early]\ncommand = ['rm', 'notes.txt']\ncwd = '.'\nrestart = 'on-failure'\n");
        QCOMPARE(project.start("while [ -e notes.txt ]; do sleep 0.1; done").code, 0);
        QCOMPARE(project.changes(), "deleted notes.txt sandbox\n");
    }

    void aRunningSandboxIsComparedAsItIsAndTurnsGetCheckpoints() {
        const ReviewProject project;
        auto agent = project.launch(
            {"start", "-q", "--", "sh", "-c",
             R"(for turn in 1 2; do printf '\033]9;4;3\007'; echo $turn >turn$turn; sleep 0.5; printf '\033]9;4;0\007'; echo done$turn; read _; done)"},
            Window{});
        agent.await("done1");
        QVERIFY(eventually([&] { return project.checkpoints().size() == 2; }));
        QCOMPARE(project.checkpoints()[1].toObject()["kind"].toString(), "turn");
        agent.send("\n");
        agent.await("done2");
        QVERIFY(eventually([&] { return project.checkpoints().size() == 3; }));
        VERIFY_HOLDS(project.succeeds({"checkpoint", "before lunch"}), "Took checkpoint 4 (before lunch)");
        QCOMPARE(project.exec("echo x >>a.txt").code, 0);
        project.write("mine", "saved on the host\n");

        QCOMPARE(project.changes(),
                 "modified a.txt sandbox\nadded mine user\nadded turn1 sandbox\nadded turn2 sandbox\n");
        QCOMPARE(project.changes({"--from", "2", "--to", "3"}), "added turn2 sandbox\n");
        QCOMPARE(project.changes({"--from", "before lunch"}), "modified a.txt sandbox\nadded mine user\n");
        VERIFY_HOLDS(project.succeeds({"diff", "a.txt"}), "\n+x\n");
        VERIFY_FAILS(project.airlock({"changes", "--from", "3", "--to", "2"}), 1, "is older than");
        VERIFY_FAILS(project.airlock({"changes", "--from", "dinner"}), 1, "there is no checkpoint \"dinner\"");
        QCOMPARE(project.checkpoints().size(), 4);
        agent.send("\n");
        QCOMPARE(agent.finish().code, 0);
        VERIFY_HOLDS(project.succeeds({"ls"}), "  5 (");
    }

    void namesAndContentCannotReachTheTerminal() {
        const ReviewProject project;
        const auto outcome = project.runLoudly("printf 'a\\033]0;x\\007\\rb\\302\\233\\r\\n' "
                                               ">'e\033[2J\nf\377\302\233'; chmod +x e*; printf 'a\\0b' >binary;"
                                               "seq 900000 >large; mkdir '[id]'; echo x >'[id]/p'");
        VERIFY_FAILS(outcome, 0, "e\\x1b[2J\\x0af\\xff\\xc2\\x9b: new executable");
        const auto diff = project.succeeds({"diff"});
        VERIFY_HOLDS(diff, "+a\\x1b]0;x\\x07\\x0db\\xc2\\x9b\r\n");
        VERIFY_HOLDS(diff, "Binary files /dev/null and b/binary differ");
        VERIFY_HOLDS(diff, "Large files /dev/null and b/large differ");
        for (const auto& text :
             {outcome.err, diff, project.succeeds({"changes"}), project.succeeds({"changes", "--json"})})
            QVERIFY2(!text.contains('\x1b') && !text.contains("\xc2\x9b") && !text.contains('\xff'), text.c_str());
        VERIFY_HOLDS(project.succeeds({"diff", "[id]"}), "+++ b/[id]/p\n");
        VERIFY_HOLDS(project.launch({"diff", "[id]/p"}, Window{}).finish().out, "\x1b[32m+x\x1b[0m");
    }

    void theGuestCannotHideAChangeBehindIgnoreRulesOrTimes() {
        const ReviewProject project;
        project.onHost("mkdir lib; echo old >lib/kept");
        QCOMPARE(project
                     .start("echo lib >>.gitignore; (cd lib; seq 2100 | xargs touch); echo new >lib/kept;"
                            "cp -p a.txt /tmp/a; seq 2 6 >a.txt; touch -r /tmp/a a.txt")
                     .code,
                 0);
        QCOMPARE(project.changes(), "modified .gitignore sandbox\nmodified a.txt sandbox\nmodified lib/kept sandbox\n");
        VERIFY_HOLDS(project.succeeds({"changes"}), "lib: it is a large ignored directory");
        project.succeeds({"undo", "-y"});
        QCOMPARE(project.read("lib/kept"), "old\n");
    }

    void aSettingTurnsThemOff() {
        const ReviewProject project;
        for (const auto* setting : {"enabled = false", "except = ['~/../project']"}) {
            project.setCheckpoints(setting);
            const auto outcome = project.runLoudly("echo x >>a.txt");
            QVERIFY2(outcome.code == 0 && !outcome.err.contains("changed"), outcome.report());
            VERIFY_FAILS(project.airlock({"undo", "-y"}), 1, "in your settings turns them off");
        }
        project.setCheckpoints("keep = 1");
        VERIFY_FAILS(project.airlock({"checkpoint"}), 1, "checkpoints.keep");
    }

    void aFullDiskWarnsAndAsks() {
        ReviewProject project;
        project.onHost("head -c 3000000 /dev/urandom >large");
        project.succeeds({"checkpoint"});
        project.wrapper = {"bwrap",   "--die-with-parent", "--dev-bind",   "/", "/", "--size",
                           "1000000", "--tmpfs",           project.store()};
        const auto answering = [&](const char* answer) {
            auto run = project.launch({"start", "--", "touch", "ran"}, Window{});
            run.await("Run without a checkpoint?");
            run.send(answer);
            return run.finish();
        };
        const auto refused = answering("n\n");
        VERIFY_HOLDS(refused.out, "No space left on device");
        QCOMPARE(refused.code, 1);
        VERIFY_FAILS(project.airlock({"run", "shell", "--", "touch ran"}), 1,
                     "nothing was run, since there is no checkpoint");
        QVERIFY(!exists(project.path() / "ran"));
        QCOMPARE(answering("y\n").code, 0);
        QVERIFY(remove(project.path() / "ran"));
        // A script that was written for a release without checkpoints.
        VERIFY_FAILS(project.airlock({"start", "--", "touch", "ran"}), 0, "this run cannot be undone");
    }
};

QTEST_GUILESS_MAIN(ChangesTest)
#include "changes_test.moc"
