// SIGKILL at seeded moments of a checkpoint, an undo, a task's copy and an apply, and the command that follows.
#include "tests/support/processes.h"
#include "tests/vm/review/review_project.h"

#include <QTest>

#include <csignal>
#include <thread>

using namespace airlock::test;

class ReviewKillTest : public QObject {
    Q_OBJECT
    static constexpr int moments = 40;
    std::mt19937 dice{1}; // NOLINT(cert-msc32-c,cert-msc51-cpp): the moments are to be the same each time
    std::chrono::microseconds usual{0};
    int interrupted = 0;

    /// The first run of a test is timed, so that the kills spread over all of the later ones.
    void runAndKill(const ReviewProject& project, const std::vector<std::string>& arguments) {
        const auto start = std::chrono::steady_clock::now();
        auto run = project.launch(arguments);
        if (usual.count() == 0) {
            QCOMPARE(run.finish().code, 0);
            usual = std::chrono::floor<std::chrono::microseconds>(std::chrono::steady_clock::now() - start);
            return;
        }
        std::this_thread::sleep_for(usual * (dice() % 1000) / 1000); // the moment itself is what is tested
        const auto helpers = descendantsOf(run.id());
        for (const pid_t helper : helpers) {
            if (const auto line = commandLineOf(helper);
                line.contains("airlock-snapshot") && !line.contains("airlock-leash"))
                kill(helper, SIGKILL);
        }
        run.signal(SIGKILL);
        if (run.finish().code != 0) ++interrupted;
        QVERIFY(eventually([&] { return std::ranges::none_of(helpers, isAlive); }));
    }

    static std::string filling(int round) {
        return "for d in 1 2 3 4; do mkdir -p many/$d; for f in $(seq 150); do echo " + std::to_string(round) +
               " $d $f >many/$d/$f; done; done;";
    }

private Q_SLOTS:
    void init() {
        usual = {};
        interrupted = 0;
    }
    void cleanup() { QVERIFY(interrupted > 0); }

    void aKilledCheckpointLosesNoEarlierOne() {
        const ReviewProject project;
        project.setCheckpoints("keep = 5\nmax_size = '2 MB'");
        const auto before = project.fingerprint();
        project.succeeds({"checkpoint", "first"});
        for (int round = 0; round < moments; ++round) {
            project.onHost(filling(round) + "head -c 200000 /dev/urandom >data");
            runAndKill(project, {"checkpoint"});
            const auto changed = project.fingerprint();
            project.succeeds({"undo", "-y", "--force", "--to", "first"});
            QCOMPARE(project.fingerprint(), before);
            project.succeeds({"undo", "-y", "--redo"});
            QCOMPARE(project.fingerprint(), changed);
        }
    }

    void aKilledUndoIsFinishedByTheNextAndCanBeTakenBack() {
        const ReviewProject project;
        project.setCheckpoints("keep = 1000");
        project.onHost(filling(0) + "chmod 555 many/4; git add -A; git commit -qm many");
        const auto before = project.fingerprint();
        QCOMPARE(project
                     .start("rm -r many/1 src; echo x >src; mv many/2 many/5; rm a.txt; mkdir a.txt; echo x >a.txt/f;"
                            "chmod 755 many/4; sed -i s/0/1/ many/3/* many/4/*; git add -A; git commit -qm agent")
                     .code,
                 0);
        const auto after = project.fingerprint();
        for (int round = 0; round < moments; ++round) {
            runAndKill(project, {"undo", "-y"});
            if (project.checkpoints().last().toObject()["kind"] != "after-undo" || project.fingerprint() != before)
                project.succeeds({"undo", "-y"});
            QCOMPARE(project.fingerprint(), before);
            project.succeeds({"undo", "-y", "--redo"});
            QCOMPARE(project.fingerprint(), after);
        }
        project.onHost("chmod -R u+w .");
    }

    void aKilledApplyLeavesASoundRepositoryAndUnappliedWork() {
        const ReviewProject project;
        project.inTask("fix", "true");
        const auto inCopy = "cd " + project.copyOf("fix").string() + ";";
        for (int round = 0; round < moments; ++round) {
            const auto number = std::to_string(round);
            project.onHost(inCopy + filling(round) + "git add -A; git commit -qm work; echo " + number + " >round");
            runAndKill(project, {"apply", "fix"});
            QCOMPARE(project.onHost("git fsck --no-dangling 2>&1"), "");
            if (project.onHost("git show airlock/fix:round") != number + "\n")
                VERIFY_FAILS(project.airlock({"rm", "fix"}), 1, "has not been applied");
            project.succeeds({"apply", "fix"});
            QCOMPARE(project.onHost("git show airlock/fix:round airlock/fix:many/4/150"),
                     number + "\n" + number + " 4 150\n");
        }
    }

    void aKilledCopyIsMadeAnew() {
        const ReviewProject project;
        project.onHost(filling(0));
        project.inTask("first", "true");
        usual = std::chrono::milliseconds(400);
        for (int round = 0; round < moments / 4; ++round) {
            const auto task = "task" + std::to_string(round);
            runAndKill(project, {"start", "--task", task, "--", "true"});
            project.inTask(task, "true");
            QCOMPARE(project.fingerprint(false, project.copyOf(task)),
                     project.fingerprint(false, project.copyOf("first")));
            project.succeeds({"rm", task});
        }
    }
};

QTEST_GUILESS_MAIN(ReviewKillTest)
#include "review_kill_test.moc"
