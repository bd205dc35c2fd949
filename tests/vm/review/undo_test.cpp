// What `airlock undo` restores, and what it keeps.
#include "tests/support/lacking_host.h"
#include "tests/support/processes.h"
#include "tests/vm/review/review_project.h"

#include <QTest>

#include <csignal>

using namespace airlock::test;

class UndoTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void everythingComesBackAndAnUndoCanBeUndone() {
        const ReviewProject project;
        project.onHost("mkdir -m 700 empty; ln -s a.txt link; chmod 751 a.txt");
        const auto before = project.fingerprint();
        const auto git = project.gitState();
        VERIFY_FAILS(project.runLoudly("rm -rf * .env .git/objects .git/index || true; echo x >new"), 0,
                     "Git's objects were deleted");
        const auto after = project.fingerprint();
        project.onHost("rm -rf .airlock \"$HOME/.cache\"");

        VERIFY_FAILS(project.airlock({"undo"}), 1, "Pass --yes");
        auto declined = project.launch({"undo"}, Window{});
        declined.await("It will restore 8 files, remove 1 file and restore git's state.");
        declined.send("n\n");
        QCOMPARE(declined.finish().code, 0);
        QCOMPARE(project.fingerprint(), after);
        auto agreed = project.launch({"undo"}, Window{});
        agreed.await("Continue?");
        agreed.send("y\n");
        QCOMPARE(agreed.finish().code, 0);
        QCOMPARE(project.fingerprint(), before);
        QCOMPARE(project.gitState(), git);

        VERIFY_HOLDS(project.succeeds({"undo", "-y"}), "Took back the last undo");
        QCOMPARE(project.fingerprint(), after);
        project.succeeds({"undo", "-y", "--redo"});
        QCOMPARE(project.fingerprint(), before);
    }

    void pathsAreUndoneOneByOneAlsoOutsideARepository() {
        const ReviewProject project;
        project.onHost("rm -rf .git");
        const auto before = project.fingerprint();
        QCOMPARE(project
                     .start("rm -r src; echo x >src; echo x >a.txt; echo x >b.txt; mkdir -p d/e; echo x >d/e/f; git "
                            "init -q; git add -A; git commit -qm x")
                     .code,
                 0);
        project.succeeds({"undo", "-y", "src/main.c", "a.txt"});
        QCOMPARE(project.onHost("cat src/main.c b.txt; wc -l <a.txt"), "int main;\nx\n5\n");
        project.succeeds({"undo", "-y", "d/"});
        QVERIFY(!exists(project.path() / "d"));
        project.succeeds({"undo", "-y", "b.txt", ".git"});
        QCOMPARE(project.fingerprint(), before);
        VERIFY_HOLDS(project.succeeds({"undo", "-y"}), "nothing to undo");
    }

    void whatTheUserEditedIsKeptAndNamed() {
        ReviewProject project;
        project.onHost("for name in first second moved later captured wiped; do echo old >$name; done");
        project.boot();
        project.onHost("echo mine >>first; echo mine >>moved; echo mine >>captured; echo mine >only-mine");
        project.succeeds({"checkpoint"});
        project.onHost("echo mine >>first; echo mine >>moved; echo mine >>wiped");
        QCOMPARE(project
                     .exec("for name in a.txt first second later captured; do echo agent >>$name; done; mv moved away; "
                           "rm wiped")
                     .code,
                 0);
        project.onHost("echo mine >>second; echo mine >draft; mv draft b.txt");
        QCOMPARE(project.stop().code, 0);
        project.onHost("echo mine >>later; echo mine >>notes.txt");

        const auto said = project.succeeds({"undo", "-y"});
        QCOMPARE(project.onHost("wc -l <a.txt; for name in first second later captured away only-mine b.txt wiped; do "
                                "echo $(cat $name); done"),
                 "5\nold mine mine agent\nold agent mine\nold agent mine\nold mine\nold mine mine\nmine\nmine\nold\n");
        for (const auto* line : {"first: both you and the sandbox", "second: both", "away: both",
                                 "later: it has changed since", "captured: you changed it", "only-mine: you changed it",
                                 "b.txt: you", "notes.txt: you changed it after the run"})
            VERIFY_HOLDS(said, line);
        project.succeeds({"undo", "-y", "--force", "second", "later"});
        QCOMPARE(project.onHost("cat second later"), "old\nold\n");
    }

    void anEditInADirectoryThatTheGuestMovedIsKept() {
        ReviewProject project;
        project.onHost("mkdir src/deep; echo old >src/deep/one; echo old >src/deep/two");
        project.boot();
        QCOMPARE(project.exec("mv src lib").code, 0);
        project.onHost("echo mine >>lib/deep/one");
        QCOMPARE(project.exec("echo x >a.txt").code, 0);
        QCOMPARE(project.stop().code, 0);
        VERIFY_HOLDS(project.succeeds({"undo", "-y"}), "lib/deep/one: both");
        QCOMPARE(project.onHost("find lib src -type f | sort; cat lib/deep/one"),
                 "lib/deep/one\nsrc/deep/one\nsrc/deep/two\nsrc/main.c\nold\nmine\n");
    }

    void aLeftOutDirectoryIsNotLostByAnUndoAndHarmToItIsNamed() {
        const ReviewProject project;
        project.onHost("mkdir -p build/data; cd build/data; seq 2100 | xargs touch; mkdir ../few; echo x >../few/file");
        VERIFY_FAILS(project.runLoudly("rm build/data/1"), 0,
                     "build: it is a large ignored directory, and the sandbox has changed it");
        VERIFY_HOLDS(project.succeeds({"undo", "-y"}), "build: no checkpoint has its files");
        QCOMPARE(project
                     .start("mv build/few saved; echo x >a.txt; echo made >>.gitignore; mkdir made; cd made; seq 2100 "
                            "| xargs touch")
                     .code,
                 0);
        const auto said = project.succeeds({"undo", "-y"});
        VERIFY_HOLDS(said, "saved/file: the sandbox moved it here from where no checkpoint has it");
        VERIFY_HOLDS(said, "made: it stays");
        QCOMPARE(project.onHost("cat saved/file; wc -l <a.txt"), "x\n5\n");
    }

    void withoutAGuardNothingIsRevertedUnasked() {
        const ReviewProject project;
        onHostWith({.filter = false}, [&] { QCOMPARE(project.start("echo x >a.txt").code, 0); });
        QCOMPARE(project.changes(), "modified a.txt unknown\n");
        VERIFY_HOLDS(project.succeeds({"undo", "-y"}), "a.txt: airlock cannot tell who changed it");
        QCOMPARE(project.read("a.txt"), "x\n");
        onHostWith({.jail = false}, [&] { project.succeeds({"undo", "-y", "--force"}); });
        QCOMPARE(project.read("a.txt"), "1\n2\n3\n4\n5\n");
    }

    void aPlantedLinkIsNeverFollowed() {
        const ReviewProject project;
        project.scratch.write("outside/main.c", "precious\n");
        const auto outside = (project.scratch / "outside").string();
        const auto before = project.fingerprint();
        QCOMPARE(project.start("rm -r src a.txt; ln -s " + outside + " src; ln -s " + outside + "/main.c a.txt").code,
                 0);
        QCOMPARE(project.onHost("cat src/main.c a.txt"), "precious\nprecious\n"); // a plain copy would write there
        QVERIFY(!project.succeeds({"diff"}).contains("precious"));
        // Without the jail, which would hide a mistake.
        onHostWith({.jail = false}, [&] { project.succeeds({"undo", "-y"}); });
        QCOMPARE(project.fingerprint(), before);
        QCOMPARE(project.onHost("ls " + outside + "; cat " + outside + "/main.c"), "main.c\nprecious\n");
    }

    void unreadableFilesAreStillRestored() {
        const ReviewProject project;
        const auto before = project.fingerprint();
        QCOMPARE(
            project.start("echo x >src/main.c; mkdir -p d/e; echo x >d/e/f; chmod 555 d/e; chmod 0 src/main.c a.txt d")
                .code,
            0);
        VERIFY_HOLDS(project.changes(), "added d/e/f sandbox\nmodified src/main.c sandbox\n");
        project.succeeds({"undo", "-y"});
        QCOMPARE(project.fingerprint(), before);
    }

    void aRunningSandboxSeesTheUndoAndGoesOn() {
        ReviewProject project;
        project.boot();
        QCOMPARE(project.exec("echo x >a.txt; rm b.txt").code, 0);
        project.succeeds({"undo", "-y"});
        VERIFY_PRINTS(project.exec("wc -l <a.txt; cat b.txt; echo again >a.txt"), "5\nb\ndirty\n");
        QCOMPARE(project.stop().code, 0);
        project.succeeds({"undo", "-y"});
        QCOMPARE(project.read("a.txt"), "1\n2\n3\n4\n5\n");
    }

    void aRunWhoseServiceWasKilledCanBeUndone() {
        ReviewProject project;
        const auto before = project.fingerprint();
        auto& run = project.boot();
        QCOMPARE(project.exec("rm -r src; echo x >a.txt").code, 0);
        kill(serviceOf(run), SIGKILL);
        run.finish();
        VERIFY_SOON(project.airlock({"show"}).out, "stopped");
        QCOMPARE(project.changes(), "modified a.txt sandbox\ndeleted src/main.c sandbox\n");
        project.succeeds({"undo", "-y"});
        QCOMPARE(project.fingerprint(), before);
    }

    void whatNoCheckpointHoldsIsNamedAndNeverDeleted() {
        const ReviewProject project;
        project.setCheckpoints("max_file_size = '10 KB'");
        project.onHost("seq 9000 >huge; mkdir build; cd build; seq 2100 | xargs touch");
        VERIFY_FAILS(project.runLoudly("rm huge; seq 9000 >made; seq 9000 >a.txt; echo x >build/1"), 0,
                     "build: it is a large ignored directory");
        const auto said = project.succeeds({"undo", "-y"});
        VERIFY_HOLDS(said, "huge: no checkpoint has it, since it is larger than checkpoints.max_file_size");
        VERIFY_HOLDS(said, "so that is now a.txt.before-undo");
        QCOMPARE(project.onHost("wc -l <a.txt; wc -l <a.txt.before-undo; wc -l <made; ls build | wc -l"),
                 "5\n9000\n9000\n2100\n");
    }
};

QTEST_GUILESS_MAIN(UndoTest)
#include "undo_test.moc"
