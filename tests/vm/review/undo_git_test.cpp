// An undo when the user and the guest have both used git.
#include "tests/vm/review/review_project.h"

#include <QTest>

using namespace airlock::test;

class UndoGitTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void theUsersGitStatusDoesNotKeepTheAgentsIndex() {
        ReviewProject project;
        project.onHost("git branch old; git tag v1; git pack-refs --all");
        const auto before = project.gitState();
        project.boot();
        QCOMPARE(project
                     .exec("echo x >a.txt; git checkout -qb agent; git add -A; git commit -qm agent; git branch -qD "
                           "old; git tag v2")
                     .code,
                 0);
        project.onHost(" git update-index --really-refresh; git status");
        QCOMPARE(project.stop().code, 0);
        project.onHost("git update-index --index-version 4; git status");
        QVERIFY(!project.succeeds({"undo", "-y"}).contains("Kept"));
        QCOMPARE(project.gitState(), before);
    }

    void whatTheUserStagedStaysStaged() {
        const ReviewProject project;
        QCOMPARE(project.start("echo x >a.txt; git add a.txt").code, 0);
        project.onHost("git add notes.txt");
        project.succeeds({"undo", "-y"});
        QCOMPARE(project.onHost("git status --short"), " M b.txt\nA  notes.txt\nA  staged.txt\n");
    }

    void aCommitOfTheUsersKeepsItsBranchAndItsIndex() {
        const ReviewProject project;
        QCOMPARE(project.start("echo x >a.txt; git commit -qam agent").code, 0);
        project.onHost("git add notes.txt; git commit -qm mine");
        VERIFY_HOLDS(project.succeeds({"undo", "-y"}), ".git/refs/heads/main: it has changed since");
        QCOMPARE(project.onHost("git fsck --no-dangling; git log -2 --format=%s; git status --short"),
                 "mine\nagent\n M a.txt\n");
    }

    void aBranchOfTheUsersSurvivesTheGuestsPacking() {
        ReviewProject project;
        const auto head = project.onHost("git rev-parse HEAD");
        project.boot();
        project.onHost("git branch mine");
        QCOMPARE(project.exec("git branch theirs; git commit -qam agent; git gc -q --prune=now").code, 0);
        QCOMPARE(project.stop().code, 0);
        project.succeeds({"undo", "-y"});
        QCOMPARE(project.onHost("git fsck --no-dangling; git branch; git rev-parse main mine; git status --short"),
                 "* main\n  mine\n" + head + head + " M b.txt\nA  staged.txt\n?? notes.txt\n");
    }

    void theUsersGcAfterTheRunDoesNotKeepTheAgentsCommit() {
        const ReviewProject project;
        const auto before = project.gitState();
        QCOMPARE(project.start("echo x >a.txt; git commit -qam agent").code, 0);
        project.onHost("git gc -q");
        project.succeeds({"undo", "-y"});
        QCOMPARE(project.gitState(), before);
    }

    void theAgentsCommitOnTopOfTheUsersGoesWithItsIndex() {
        ReviewProject project;
        project.boot();
        project.onHost("git commit -qam mine");
        project.succeeds({"checkpoint"});
        QCOMPARE(project.exec("echo x >a.txt; git commit -qam agent").code, 0);
        QCOMPARE(project.stop().code, 0);
        project.succeeds({"undo", "-y"});
        QCOMPARE(project.onHost("git log -1 --format=%s; git status --short"), "mine\n?? notes.txt\n");
    }

    void whatTheUserStagedDuringTheRunStaysStaged() {
        ReviewProject project;
        project.boot();
        project.onHost("git add b.txt");
        QCOMPARE(project.exec("echo x >a.txt; git add a.txt").code, 0);
        QCOMPARE(project.stop().code, 0);
        VERIFY_HOLDS(project.succeeds({"undo", "-y"}), ".git/index: you may have staged");
        QCOMPARE(project.onHost("git status --short"), "M  b.txt\nA  staged.txt\n?? notes.txt\n");
    }

    void theAgentsBranchStaysIfTheUserIsOnIt() {
        const ReviewProject project;
        QCOMPARE(project.start("git branch feature; git branch other").code, 0);
        project.onHost("git checkout -q feature");
        VERIFY_HOLDS(project.succeeds({"undo", "-y"}), "refs/heads/feature: it is checked out");
        QCOMPARE(project.onHost("git branch"), "* feature\n  main\n");
    }

    // The tables are stand-ins, since older versions of git have no reftable and airlock does not parse them.
    void everyReftableThatStaysListedExists() {
        const ReviewProject project;
        const auto adding = [](const std::string& table) {
            return "mkdir -p .git/reftable; cd .git/reftable; echo " + table + " | tee " + table + " >>tables.list";
        };
        const std::string readTables = "cd .git/reftable; cat $(cat tables.list)";
        project.onHost(adding("1.ref"));
        QCOMPARE(project.start(adding("2.ref") + "; echo x >../../a.txt").code, 0);
        project.onHost(adding("3.ref"));
        VERIFY_HOLDS(project.succeeds({"undo", "-y"}), ".git/reftable/tables.list: it has changed since");
        QCOMPARE(project.onHost(readTables), "1.ref\n2.ref\n3.ref\n");

        QCOMPARE(project.start(adding("4.ref")).code, 0);
        project.onHost("rm .git/reftable/*; " + adding("compacted.ref"));
        project.succeeds({"undo", "-y", "--force"});
        QCOMPARE(project.onHost(readTables), "1.ref\n2.ref\n3.ref\n");
    }

    void aNestedRepositoryIsReportedAndRestored() {
        const ReviewProject project;
        project.onHost("git init -q inner; git -C inner commit -q --allow-empty -m x");
        VERIFY_FAILS(project.runLoudly("rm -rf inner/.git/objects"), 0, "Git's objects were deleted");
        project.succeeds({"undo", "-y"});
        QCOMPARE(project.onHost("git -C inner log --format=%s"), "x\n");
    }

    void damagedGitDataIsRepaired() {
        const ReviewProject project;
        project.onHost("git gc -q");
        const auto before = project.gitState();
        const auto outcome = project.runLoudly("cd .git; for file in index packed-refs $(find objects -type f); do "
                                               "chmod u+w $file; head -c 999 /dev/urandom >$file; done;"
                                               "echo 1234567890123456789012345678901234567890 >refs/heads/main; touch "
                                               "index.lock; cd ..; rm .gitignore; mkfifo .gitignore; echo x >new");
        VERIFY_FAILS(outcome, 0, "Git's objects were deleted or damaged.");
        project.succeeds({"undo", "-y"});
        QCOMPARE(project.gitState(), before);
        project.onHost("git add -A");
    }

    void aLinkedWorktreesRepositoryIsCoveredToo() {
        const ReviewProject project;
        project.onHost("git worktree add -q ../linked");
        const auto inLinked = [&](std::vector<std::string> arguments) {
            return project.launchIn("../linked", std::move(arguments)).finish();
        };
        QCOMPARE(inLinked({"trust", "grant"}).code, 0);
        QCOMPARE(inLinked({"checkpoint"}).code, 0); // this one knows of no repository
        const auto before = project.onHost("cd ../linked; git show-ref; git status --short");
        VERIFY_FAILS(inLinked({"start", "--", "sh", "-ec", "echo x >a.txt; git commit -qam agent; git branch more"}), 0,
                     "1 commit.");
        QCOMPARE(inLinked({"undo", "-y"}).code, 0);
        QCOMPARE(inLinked({"undo", "-y", "--force", "--to", "1"}).code, 0);
        QCOMPARE(project.onHost("cd ../linked; git show-ref; git status --short"), before);
    }
};

QTEST_GUILESS_MAIN(UndoGitTest)
#include "undo_git_test.moc"
