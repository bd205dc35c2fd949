// A sandbox whose files have been damaged, cleaned away or moved.

#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

constexpr const char* disk = ".airlock/sandbox/disk.img";
constexpr const char* record = ".airlock/sandbox/run.json";

Outcome onHost(const Project& project, const std::string& script) {
    return Run(project.command({"sh", "-ec", script})).finish();
}

} // namespace

class RecoveryTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aDamagedDiskIsNamedAndCanBeRepairedOrReset() {
        const Project project("disk.size = '256 MB'\n");
        VERIFY_PRINTS(project.start("echo kept >/airlock/disk/file"), "");
        fs::resize_file(project.path() / disk, 250 << 20);
        const auto refused = project.start("true");
        VERIFY_FAILS(refused, 1, "has been truncated");
        VERIFY_HOLDS(refused.err, "`truncate -s 268435456` and then `e2fsck -fy`");
        QCOMPARE(file_size(project.path() / disk), 250U << 20);
        onHost(project, std::string("truncate -s 268435456 ") + disk + "; e2fsck -fy " + disk);
        VERIFY_PRINTS(project.start("cat /airlock/disk/file"), "kept\n");

        for (const auto& [size, cause] :
             {std::pair(1 << 20, "truncated"), std::pair(0, "no longer contains a file system")}) {
            fs::resize_file(project.path() / disk, size);
            VERIFY_FAILS(project.start("true"), 1, cause);
            VERIFY_PRINTS(project.airlock({"start", "--reset", "--", "ls", "/airlock/disk"}), "");
        }
        onHost(project, std::string("truncate -s 8K ") + disk + "; truncate -s 256M " + disk);
        VERIFY_FAILS(project.start("true"), 1, "Repair it with `e2fsck");
    }

    void theDiskIsKeptWithoutItsRecordAndALayerThatWasCutIsFetchedAgain() {
        Internet internet;
        const auto debian = internet.publishDebian("debian");
        for (const auto& config : {std::string(), debian}) {
            const Project project(config);
            VERIFY_PRINTS(project.start("echo kept >/file"), "");
            project.write(record, "");
            VERIFY_PRINTS(project.start("cat /file"), "kept\n");
            fs::remove(project.path() / record);
            if (config.empty()) {
                VERIFY_PRINTS(project.start("cat /file"), "kept\n");
                continue;
            }
            VERIFY_FAILS(project.airlock({"start", "--image", "builtin:base", "--", "true"}), 1,
                         "The image has changed");
            VERIFY_PRINTS(project.start("cat /file"), "kept\n");

            VERIFY_PRINTS(onHost(project, "for layer in ~/.cache/airlock/oci/erofs-v1/layers/*.erofs; do"
                                          "  truncate -s $(($(stat -c %s $layer) / 2)) $layer; done"),
                          "");
            VERIFY_PRINTS(project.start("cat /file; python3 -c 'print(1)'"), "kept\n1\n");
        }
    }

    void gitCleanSucceedsInTheGuest() {
        const Project project;
        VERIFY_PRINTS(project.start("set -e; git init -q; git add airlock.toml; echo >stray; git clean -xfd"),
                      "Removing stray\n");
        QVERIFY(exists(project.path() / disk));
    }

    void execWorksInAProjectThatHasMoved() {
        Project project;
        project.write("sub/file", "text\n");
        project.boot();
        fs::rename(project.path(), project.scratch / "moved");
        VERIFY_PRINTS(
            Run(project.command({project.program, "exec", "cat", "file"}, project.scratch / "moved/sub")).finish(),
            "text\n");
        VERIFY_FAILS(Run(project.command({project.program, "stop"}, project.scratch / "moved")).finish(), 0, "stopped");
    }

    void removeTakesAStateDirectoryWithoutASandboxButNeverAVault() {
        const Project project;
        project.write(".airlock/airlock.log", "");
        VERIFY_FAILS(project.airlock({"rm", "-f"}), 0, "Sandbox removed");
        QVERIFY(!exists(project.path() / ".airlock"));
        project.write(".airlock/vault.default.json", "{}");
        VERIFY_FAILS(project.airlock({"rm", "-f"}), 0, "nothing to remove");
        QCOMPARE(project.read(".airlock/vault.default.json"), "{}");
    }
};

QTEST_GUILESS_MAIN(RecoveryTest)
#include "recovery_test.moc"
