// What the command line does without a VM: usage, messages and exit codes.

#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QJsonDocument>
#include <QJsonObject>
#include <QTest>

using namespace airlock::test;
namespace fs = std::filesystem;

class CommandLineTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void printsHelpAndVersion() {
        const Project project;
        for (const std::vector<std::string>& words :
             {std::vector<std::string>{"-h"}, {"--help"}, {"start", "--help"}, {"x", "-h"}}) {
            const auto outcome = project.airlock(words);
            QVERIFY2(outcome.code == 0 && outcome.out.contains("Usage:"), outcome.report());
        }
        QVERIFY(project.airlock({"-V"}).out.starts_with("airlock 0."));
        QCOMPARE(project.airlock({"--version"}).out, project.airlock({"-V"}).out);
    }

    void misuseExitsWithTwo() {
        const Project project;
        VERIFY_FAILS(project.airlock({}), 2, "Usage:");
        VERIFY_FAILS(project.airlock({"begin"}), 2, "unknown command begin");
        VERIFY_FAILS(project.airlock({"start", "--fast"}), 2, "unknown option --fast");
        VERIFY_FAILS(project.airlock({"start", "ls"}), 2, "airlock start -- ls");
        VERIFY_FAILS(project.airlock({"start", "--log-level", "loud"}), 2, "trace, debug");
        VERIFY_FAILS(project.airlock({"exec"}), 2, "a command");
        VERIFY_FAILS(project.airlock({"exec", "-e", "NAME", "true"}), 2, "NAME=VALUE");
        QVERIFY(!fs::exists(project.path() / ".airlock"));
    }

    void startWithoutConfigOrTerminalSaysSo() {
        const Project project;
        fs::remove(project.path() / "airlock.toml");
        fs::remove(project.scratch / "home/.airlock/config.toml");
        VERIFY_FAILS(project.airlock({"start", "--offline"}), 2, "No airlock.toml found");
        QVERIFY(fs::is_empty(project.path()));
    }

    void brokenConfigGivesItsLineAndLeavesNothing() {
        const Project project("[vm]\ncpus = \"many\"\n");
        const auto outcome = project.airlock({"-q", "start"});
        VERIFY_FAILS(outcome, 2, "Config error");
        QVERIFY2(outcome.err.contains("airlock.toml:2") && outcome.err.contains("vm.cpus"), outcome.report());

        project.write("airlock.toml", "presets = [\"pyton\"]\n");
        VERIFY_FAILS(project.airlock({"start"}), 2, "unknown preset");
        project.write("airlock.toml", "[env]\nTOKEN = \"${NOT_SET_ANYWHERE}\"\n");
        VERIFY_FAILS(project.airlock({"start"}), 2, "NOT_SET_ANYWHERE");
        QVERIFY(!fs::exists(project.path() / ".airlock"));
    }

    void textFromAConfigCannotDriveTheTerminal() {
        const Project project("[mounts.odd]\nsource = \"\\u001b]0;title\\u0007\"\ntarget = \"/odd\"\n");
        const auto outcome = project.airlock({"start", "--verbose"});
        VERIFY_FAILS(outcome, 1, "\\x1b]0;title");
        QVERIFY(!outcome.err.contains('\x1b'));
    }

    void unreachableRegistryIsOneMessageAndLeavesNothing() {
        const auto registry = "127.0.0.1:" + std::to_string(freePort());
        const Project project("[vm.image]\nname = \"" + registry + "/app:1\"\ninsecure = true\n");
        const auto outcome = project.airlock({"start", "-q"});
        VERIFY_FAILS(outcome, 1, registry);
        QCOMPARE(std::ranges::count(outcome.err, '\n'), 1);
        QVERIFY(!fs::exists(project.path() / ".airlock"));
        VERIFY_FAILS(project.airlock({"start", "--offline"}), 1, "offline");
    }

    void stateFolderThatIsALinkIsNotFollowed() {
        const Project project;
        fs::create_directory(project.scratch / "elsewhere");
        fs::create_directory_symlink(project.scratch / "elsewhere", project.path() / ".airlock");
        VERIFY_FAILS(project.airlock({"start"}), 1, "is a symlink");
        QVERIFY(fs::is_empty(project.scratch / "elsewhere"));
    }

    void commandsSayWhenThereIsNoSandbox() {
        const Project project;
        VERIFY_FAILS(project.airlock({"exec", "true"}), 1, "no running VM");
        VERIFY_FAILS(project.airlock({"show"}), 1, "No project data");
        VERIFY_PRINTS(project.airlock({"rm"}), "");
        QCOMPARE(project.airlock({"remove", "-q"}).err, "");
    }

    void doctorGivesPathsThatWorkAsTheyAre() {
        const Project project;
        const auto outcome = project.airlock({"doctor", "--json"});
        QVERIFY2(outcome.code == 0, outcome.report());
        const auto report = QJsonDocument::fromJson(outcome.out.c_str()).object();
        QVERIFY(QStringList({"hardware", "emulated"}).contains(report["accel"].toString()));
        QVERIFY(project.scratch.read(report["kernel"].toString().toStdString()).starts_with("\177ELF"));
        QVERIFY(runTool({report["qemu"].toString().toStdString(), "-M", "help"}).contains("microvm"));
        QVERIFY(project.airlock({"doctor"}).out.contains("Sandboxes can run here"));
    }

    void doctorNamesWhatIsMissing() {
        const Project project;
        fs::create_directory(project.scratch / "bin");
        fs::copy_file(airlockProgram(), project.scratch / "bin/airlock");
        const auto outcome = Run(project.command({project.scratch / "bin/airlock", "doctor"})).finish();
        QVERIFY2(outcome.code == 1 && outcome.out.contains("vmlinux") &&
                     outcome.out.contains("airlock-leash is missing") && outcome.out.contains("Reinstall"),
                 outcome.report());
    }
};

QTEST_GUILESS_MAIN(CommandLineTest)
#include "command_line_test.moc"
