// Seeded random changes are undone, and the trees compared byte for byte. AIRLOCK_TEST_SEEDS sets how many are tried.
#include "tests/vm/review/review_project.h"

#include <QTest>

using namespace airlock::test;

class UndoPropertyTest : public QObject {
    Q_OBJECT

    static void addSeeds(int usual) {
        QTest::addColumn<int>("seed");
        const int wanted = qEnvironmentVariableIntValue("AIRLOCK_TEST_SEEDS");
        for (int seed = 0; seed < (wanted > 0 ? wanted : usual); ++seed) QTest::addRow("%d", seed) << seed;
    }

    static void changeOnHost(const ReviewProject& project, const std::string& script) {
        project.onHost("set +e; " + script);
    }

private Q_SLOTS:
    void aRunIsUndoneAndRedone_data() { addSeeds(3); }
    void aRunIsUndoneAndRedone() {
        QFETCH(const int, seed);
        std::mt19937 dice(seed);
        ReviewProject project;
        changeOnHost(project, randomChanges(dice, 80));
        const auto before = project.fingerprint();
        const auto git = project.gitState();
        project.boot();
        for (int turn = 0; turn < 3; ++turn) {
            QCOMPARE(project.exec(randomChanges(dice, 40)).code, 0);
            if (dice() % 2 == 0) project.succeeds({"checkpoint"});
        }
        QCOMPARE(project.stop().code, 0);
        const auto after = project.fingerprint();
        QVERIFY(after != before);

        const auto said = project.succeeds({"undo", "-y"});
        QVERIFY2(!said.contains("Kept") && !said.contains("cannot"), said.c_str());
        QCOMPARE(project.fingerprint(), before);
        QCOMPARE(project.gitState(), git);
        project.succeeds({"undo", "-y"});
        QCOMPARE(project.fingerprint(), after);
        project.onHost("chmod -R u+w .");
    }

    void anyCheckpointCanBeGoneBackTo_data() { addSeeds(8); }
    void anyCheckpointCanBeGoneBackTo() {
        QFETCH(const int, seed);
        std::mt19937 dice(1000 + seed);
        const ReviewProject project;
        std::vector<std::string> states;
        for (int step = 0; step < 4; ++step) {
            changeOnHost(project, randomChanges(dice, 40));
            project.succeeds({"checkpoint", "step" + std::to_string(step)});
            states.push_back(project.fingerprint());
        }
        for (int jump = 0; jump < 3; ++jump) {
            changeOnHost(project, randomChanges(dice, 10));
            const auto step = dice() % states.size();
            project.succeeds({"undo", "-y", "--force", "--to", "step" + std::to_string(step)});
            QCOMPARE(project.fingerprint(), states[step]);
            project.onHost("git fsck --no-dangling");
        }
        project.onHost("chmod -R u+w .");
    }
};

QTEST_GUILESS_MAIN(UndoPropertyTest)
#include "undo_property_test.moc"
