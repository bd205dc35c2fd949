// What released versions wrote, in tests/stored/VERSION. Every later one must open it whole.
#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QTest>

using namespace airlock::test;
namespace fs = std::filesystem;

class StoredFormatsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void everyVersionsFilesOpenWhole_data() {
        QTest::addColumn<QString>("storage");
        QTest::addColumn<std::string>("folder");
        for (const auto& version : fs::directory_iterator(sourceDirectory() / "tests/stored")) {
            for (const char* storage : {"file", "encrypted-file"}) {
                if (version.is_directory())
                    QTest::addRow("%s, %s", version.path().filename().c_str(), storage)
                        << storage << version.path().string();
            }
        }
    }
    void everyVersionsFilesOpenWhole() {
        QFETCH(const QString, storage);
        QFETCH(const std::string, folder);
        Project project;
        runTool({"tar", "-xpf", folder + "/state.tar.xz", "-C", project.scratch.path()});
        fs::copy_file(folder + "/airlock.toml", project.path() / "airlock.toml", fs::copy_options::overwrite_existing);
        project.scratch.write("home/.airlock/settings.toml", "vault.storage = '" + storage.toStdString() + "'\n");
        project.environment.variables["AIRLOCK_VAULT_PASSPHRASE"] = "stored";
        const auto authority = project.read(".airlock/sandbox/ca.json");

        VERIFY_HOLDS(project.airlock({"logs"}).out, "denied   stored.test:80");
        const auto outcome = project.start("echo $SAVED; cat /installed /airlock/disk/kept ~/cache/entry; ls -A "
                                           "masked; test -e /bin/vi || echo removed");
        VERIFY_PRINTS(outcome, "sécret\ninstalled\nkept\ncached\nremoved\n");
        QCOMPARE(outcome.err, "");
        QCOMPARE(project.read(".airlock/sandbox/ca.json"), authority);
    }

    void theSshHostKeyIsKept() {
        const Project project;
        runTool(
            {"tar", "-xpf", sourceDirectory() / "tests/stored/0.2/state.tar.xz", "-C", project.scratch.path(), "home"});
        const auto knownHosts = project.scratch.read("home/.airlock/ssh/known_hosts");
        fs::remove(project.scratch / "home/.airlock/ssh/known_hosts"); // it is written again from the key
        QCOMPARE(project.airlock({"ssh-config"}).code, 0);
        QCOMPARE(project.scratch.read("home/.airlock/ssh/known_hosts"), knownHosts);
    }

    void anEarlierBootsSymlinksToGeneratedFilesAreRemoved() {
        const Project project;
        fs::copy_file(sourceDirectory() / "tests/stored/symlinks-v1", project.path() / "list");
        VERIFY_PRINTS(project.start("cp list /airlock/symlinks-v1; for name in stored own; do "
                                    "ln -s /airlock/etc/.root/etc/$name.conf /etc/$name.conf; done"),
                      "");
        VERIFY_PRINTS(project.start("ls /etc | grep -x -e stored.conf -e own.conf"), "own.conf\n");
    }
};

QTEST_GUILESS_MAIN(StoredFormatsTest)
#include "stored_formats_test.moc"
