// The store's limits, its format, and what happens when it is damaged.
#include "engine/base/files.h"
#include "tests/vm/review/review_project.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class CheckpointStoreTest : public QObject {
    Q_OBJECT

    static uint64_t sizeOf(const ReviewProject& project) {
        uint64_t size = 0;
        for (const auto& file : childrenOf(project.store() / "objects/pack")) size += file_size(file);
        return size;
    }

private Q_SLOTS:
    void gitCanReadItsPacks() {
        const ReviewProject project;
        project.onHost("head -c 9000000 /dev/urandom >large; : >empty");
        project.succeeds({"checkpoint"});
        QCOMPARE(project.onHost("id=$(git hash-object notes.txt); cd " + project.store().string() +
                                "; git verify-pack objects/pack/*.idx; git cat-file -p $id"),
                 "notes\n");
        QCOMPARE(status(project.store()).permissions(), std::filesystem::perms::owner_all);

        const auto size = sizeOf(project);
        project.onHost("echo x | dd of=large conv=notrunc 2>/dev/null");
        project.succeeds({"checkpoint"});
        QVERIFY(sizeOf(project) - size < 4'300'000); // one part of the file
    }

    void theCountIsBoundedAndNamedOnesGoLast() {
        const ReviewProject project;
        project.setCheckpoints("keep = 5");
        const auto before = project.fingerprint();
        project.succeeds({"checkpoint", "milestone"});
        for (int round = 0; round < 60; ++round) {
            project.write("file" + std::to_string(round % 7), std::to_string(round));
            project.succeeds({"checkpoint"});
        }
        QCOMPARE(project.checkpoints().size(), 5);
        QVERIFY(childrenOf(project.store() / "objects/pack").size() < 100);
        VERIFY_HOLDS(project.changes({"--from", "milestone"}), "added file6 user\n");
        project.succeeds({"undo", "-y", "--force", "--to", "milestone"});
        QCOMPARE(project.fingerprint(), before);
    }

    void theSizeIsBounded() {
        const ReviewProject project;
        project.setCheckpoints("max_size = '4 MB'");
        for (int round = 0; round < 12; ++round) {
            project.onHost("head -c 900000 /dev/urandom >data");
            project.succeeds({"checkpoint"});
            QVERIFY(sizeOf(project) <= 4 << 20);
        }
        const auto kept = project.fingerprint();
        project.onHost("rm data; head -c 2500000 /dev/urandom >too-much");
        VERIFY_HOLDS(project.succeeds({"checkpoint"}), "too-much: the project is too large for checkpoints.max_size");
        project.onHost("rm too-much");
        project.succeeds({"undo", "-y", "--force", "--to", "12"});
        QCOMPARE(project.fingerprint(), kept);
    }

    void trackedFilesInALargeIgnoredDirectoryAreCovered() {
        const ReviewProject project;
        project.onHost("mkdir -p build/deep; (cd build; seq 2100 | xargs touch); echo old >build/deep/tracked; git add "
                       "-f build/deep/tracked;"
                       "mkdir -p $(seq -s / 120)");
        const auto said = project.succeeds({"checkpoint"});
        VERIFY_HOLDS(said, "build: it is a large ignored directory");
        VERIFY_HOLDS(said, "/101: it is nested too deeply");
        project.onHost("echo new >build/deep/tracked; echo new >build/1");
        QCOMPARE(project.changes({"--from", "1"}), "modified build/deep/tracked user\n");
    }

    void damageIsNamedAndDoesNotStopNewCheckpoints() {
        const ReviewProject project;
        project.succeeds({"checkpoint"});
        project.onHost("echo x >a.txt; truncate -s 100 " + project.store().string() + "/objects/pack/*.pack");
        VERIFY_FAILS(project.airlock({"undo", "-y", "--force", "--to", "1"}), 1, "are damaged");
        const auto before = project.fingerprint();
        project.succeeds({"checkpoint", "fresh"});
        project.onHost("rm -r src");
        project.succeeds({"undo", "-y", "--force", "--to", "fresh"});
        QCOMPARE(project.fingerprint(), before);

        project.write(project.store() / "timeline.json", "{\"version\": 2}");
        VERIFY_FAILS(project.airlock({"checkpoint"}), 1, "from a newer airlock");
        project.write(project.store() / "timeline.json", "{\"vers");
        VERIFY_FAILS(project.airlock({"changes"}), 1, "airlock checkpoints --clear");
        VERIFY_FAILS(project.airlock({"checkpoints", "--clear"}), 1, "Pass --yes");
        project.succeeds({"checkpoints", "--clear", "--yes"});
        VERIFY_HOLDS(project.succeeds({"checkpoint"}), "Took checkpoint 1.");
        for (const auto* name : {"12", "a\nb"})
            VERIFY_FAILS(project.airlock({"checkpoint", name}), 1, "a checkpoint's name is one line");
    }

    void version1OpensWhole() {
        const ReviewProject project;
        project.onHost("rm -rf .git .env .gitignore *.txt *.json src");
        project.succeeds({"checkpoint"});
        project.succeeds({"checkpoints", "--clear", "--yes"});
        const auto data = project.store().parent_path();
        runTool({"tar", "-xf", sourceDirectory() / "tests/stored/review-v1.tar.xz", "-C", data}, project.environment);
        QCOMPARE(project.changes(), "added made sandbox executable\nmodified mine user\ndeleted src/lost sandbox\n");
        project.succeeds({"undo", "-y", "--force", "--to", "1"});
        QCOMPARE(project.onHost("cat src/lost mine; git log --format=%s; git fsck"), "lost\nold\nstored\n");

        project.scratch.write("home/.airlock/sandboxes/stored.json",
                              jsonText({{"version", 1}, {"project", qt(project.path().native())}, {"task", "stored"}}));
        VERIFY_HOLDS(project.succeeds({"apply", "stored"}), "2 files changed");
        QCOMPARE(project.onHost("git show airlock/stored:committed airlock/stored:uncommitted"), "one\ntwo\n");
    }
};

QTEST_GUILESS_MAIN(CheckpointStoreTest)
#include "checkpoint_store_test.moc"
