// Each way in which a start can fail, and its fix from inside the window.
#include "tests/desktop/driver.h"

#include <QTcpServer>

#include <csignal>

using namespace airlock::test;
namespace fs = std::filesystem;

class FailuresTest : public QObject {
    Q_OBJECT

private Q_SLOTS:
    void init() { QTest::failOnWarning(); }

    void aFileOrAMissingFolderGetsAWayForward() {
        const Project project("[vm]\ncpus = 'many'\n");
        Driver app(project.environment);
        fs::create_directory(project.scratch / "closed");
        fs::permissions(project.scratch / "closed", fs::perms::none);
        app.drop(project.scratch / "closed");
        app.sees("questionText", "Permission denied");
        app.click("decline");

        app.drop(project.write("<b>notes.txt", ""));
        app.sees("sheetTitle", "<b>notes.txt is a file");
        app.click("accept");
        app.sees("failureMessage", "irlock.toml:2: vm.cpus");
        app.sees("failureDetails", "▸   2  cpus = 'many'");
        project.write("airlock.toml", "");
        app.sees("phase", "stopped");

        fs::rename(project.path(), project.scratch / "moved");
        app.click("home");
        app.click("project project");
        app.sees("failureTitle", "This folder cannot be opened");
        app.click("fix forget");
        app.awaitGone("project project");
    }

    void aBrokenConfigIsFixedInPlaceAndKeepsItsLineEndings() {
        const Project project("\xef\xbb\xbf# Ours.\r\nvm.cpus = 'many'\r\nvm.image = '127.0.0.1:1/none'\r\n");
        Driver app(project.environment);
        app.drop(project.path());
        app.awaitFocus("fix config");
        app.press("Return");
        app.awaitFocus("field text");
        pressKeys({"shift+End"});
        app.type("vm.cpus = ");
        app.sees("problem", "Line 2");
        app.saveScreenshots("config-file");
        app.type("1");
        app.click("saveEntry");
        app.sees("phase", "stopped");
        QCOMPARE(project.read("airlock.toml"),
                 "\xef\xbb\xbf# Ours.\r\nvm.cpus = 1\r\nvm.image = '127.0.0.1:1/none'\r\n");
    }

    void thePassphraseIsAskedForOnce() {
        Project project("env.GREETING = '${WANTED}'\n" +
                        imageConfig("127.0.0.1:" + std::to_string(freePort()) + "/none"));
        project.scratch.write("home/.airlock/settings.toml", "vault.storage = 'encrypted-file'\n");
        const auto environment = project.environment;
        project.environment.variables["AIRLOCK_VAULT_PASSPHRASE"] = "open sesame";
        QCOMPARE(project.airlock({"secrets", "add", "WANTED", "--stdin", "--yes"}, "a value").code, 0);
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        Driver app(environment);
        app.drop(project.path());
        app.awaitFocus("answer 0");
        app.type("wrong\n");
        app.sees("problem", "does not open the vault");
        app.awaitFocus("answer 0");
        app.type("open sesame\n");
        app.click("fix back");
        app.click("start");
        app.sees("failureTitle", "The image could not be loaded");
        app.click("tab Sandbox");
        app.click("openVault");
        app.item("remove WANTED");
    }

    void aDownloadCanBeCancelled() {
        QTcpServer silent;
        QVERIFY(silent.listen(QHostAddress::LocalHost));
        const Project project(imageConfig("127.0.0.1:" + std::to_string(silent.serverPort()) + "/slow"));
        Driver app(project.environment);
        app.drop(project.path());
        app.until([&] { return silent.hasPendingConnections(); }, "the download");
        app.click("cancel");
        app.sees("phase", "stopped");
    }

    void anotherImageIsChosenAPortIsTakenOverAndTheAgentIsSwitched() {
        const auto port = std::to_string(freePort());
        const auto forward = "network.ports.web.guest = ['" + port + ":3000']\n";
        const Project holder(forward, "holder");
        Project shop(forward +
                         "agents.echo = {title = 'Echo', command = ['sh', '-c', 'echo agent-$((6 * 7)); exec cat']}\n" +
                         "vm.image = '127.0.0.1:" + std::to_string(freePort()) + "/none'\n",
                     "shop");
        shop.environment = holder.environment;
        QCOMPARE(holder.airlock({"trust", "grant"}).code + shop.airlock({"trust", "grant"}).code, 0);
        Driver app(holder.environment);
        app.start(holder.path());
        app.drop(shop.path());
        app.sees("failureMessage", "The sandbox of holder is using it");
        app.click("fix stop");
        app.sees("status of holder", "stopped");

        app.click("fix image");
        app.fill("field image", "builtin:base\n");
        app.shell();
        VERIFY_HOLDS(shop.read("airlock.toml"), "builtin:base");
        QVERIFY(isListening(std::stoi(port)));

        app.click("agents");
        app.choose("Echo");
        app.sees("sheetTitle", "Restart the sandbox?");
        app.click("accept");
        app.terminalShows("agent-42");
        app.sees("agents", "Echo");
    }

    void anImageAVariableAPortTheDiskAndTheServiceAreEachFixed() {
        QTcpServer other;
        QVERIFY(other.listen(QHostAddress::LocalHost));
        const auto config = "env.GREETING = '${WANTED}'\nnetwork.ports.web.guest = ['" +
                            std::to_string(other.serverPort()) + ":3000']\n" +
                            imageConfig("127.0.0.1:" + std::to_string(freePort()) + "/none");
        const Project project(config);
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        Driver app(project.environment);
        app.window.resize(900, 600);
        app.drop(project.path());

        app.sees("failureTitle", "is in use");
        app.click("fix port");
        app.click("accept"); // trust for the other port
        app.sees("notice", "now uses port");

        // There is no keyring here, and the passphrase is asked for only this once.
        app.sees("failureTitle", "WANTED is not set");
        app.click("fix variable");
        app.sees("questionText", "No system keyring is running");
        app.awaitFocus("answer 0");
        app.type("a value\nopen sesame\nopen sesamy\n");
        app.sees("problem", "differ");
        app.saveScreenshots("variable");
        app.fill("answer 2", "open sesame\n");

        app.sees("failureTitle", "The image could not be loaded");
        app.saveScreenshots("failed-image");
        app.click("fix log");
        app.sees("sheetTitle", "airlock.log");
        app.saveScreenshots("log");
        app.press("Escape");
        app.click("fix image");
        app.fill("field image", "Not An Image");
        app.item("problem");
        app.click("closeEntry");
        app.click("accept");
        app.click("fix builtin");

        app.shell();

        app.type("echo $GREETING >/kept; sync; cat /kept\n");
        app.terminalShows("a value");
        QCOMPARE(project.read("airlock.toml"), config);

        kill(std::stoi(project.read(".airlock/sandbox/lock")), SIGKILL);
        app.sees("failureMessage", "service");
        app.terminalShows("a value");
        app.saveScreenshots("service-died");
        const auto disk = project.path() / ".airlock/sandbox/disk.img";
        fs::resize_file(disk, file_size(disk) - (1 << 20));
        app.click("fix retry");
        app.sees("failureTitle", "disk is damaged");
        app.click("fix repair");
        app.shell();
        VERIFY_PRINTS(project.exec("cat /kept"), "a value\n");

        project.write("airlock.toml", "broken");
        app.sees("notice", "keeps its last policy");
        app.click("noticeAction");
        app.sees("field text", "broken");
    }
};

DESKTOP_TEST_MAIN(FailuresTest)
#include "failures_test.moc"
