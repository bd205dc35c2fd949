// How a sandbox ends, and what is left when it has.

#include "tests/support/processes.h"
#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QTest>

#include <csignal>

using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

bool allGone(const std::vector<pid_t>& processes) {
    return std::ranges::none_of(processes, isAlive);
}

} // namespace

class LifetimeTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void fileWrittenJustBeforeTheExitIsWhole() {
        const Project project;
        const auto first =
            project.start("head -c 8000000 /dev/urandom | tee /data | md5sum; echo edited >>/etc/passwd");
        QVERIFY2(first.code == 0, first.report());
        runTool({"e2fsck", "-fn", project.path() / ".airlock/sandbox/disk.img"});
        VERIFY_PRINTS(project.start("md5sum </data; tail -1 /etc/passwd"), first.out + "edited\n");
    }

    void noHelperOutlivesASignalAndTheNextStartWorks() {
        Project project;
        for (const int number : {SIGHUP, SIGTERM, SIGKILL}) {
            auto& run = project.boot();
            const auto helpers = descendantsOf(run.id());
            QVERIFY(helpers.size() >= 3);
            run.signal(number);
            QVERIFY(eventually([&] { return !isAlive(run.id()); }));
            QCOMPARE(project.stop().code, 128 + number);
            QVERIFY(number == SIGKILL ? eventually([&] { return allGone(helpers); }) : allGone(helpers));
            VERIFY_FAILS(project.exec("true"), 1, "no running VM");
        }
        VERIFY_PRINTS(project.start("echo fine"), "fine\n");
    }

    void aJailThatIsHalfSetUpDoesNotOutliveAirlock() {
        Project project;
        project.program = copyInstallation(project.scratch / "airlock");
        // Like bubblewrap's at that point, its child waits and watches no parent.
        project.scratch.write("airlock/libexec/airlock/bwrap",
                              "#!/bin/sh\ncase $* in *qemu-system*) /usr/bin/setsid /bin/sleep 1000 & wait;; "
                              "*virtiofsd*) exec /bin/sleep 999;; esac\n");
        auto run = project.launch({"start", "-q", "--", "true"});
        std::vector<pid_t> helpers;
        QVERIFY(eventually([&] {
            helpers = descendantsOf(run.id());
            return std::ranges::any_of(helpers, [](pid_t helper) {
                const auto line = commandLineOf(helper);
                return line.starts_with("/bin/sleep") && line.contains("1000");
            });
        }));
        run.signal(SIGKILL);
        QVERIFY(eventually([&] { return allGone(helpers); }));
    }

    void interruptDuringTheBootEndsIt() {
        const Project project;
        auto run = project.launch({"start", "-q", "--", "sleep", "1000"});
        QVERIFY(eventually([&] { return exists(project.path() / ".airlock/sandbox/cli.sock"); }));
        const auto helpers = descendantsOf(run.id());
        run.signal(SIGINT);
        QCOMPARE(run.finish().code, 130);
        QVERIFY(allGone(helpers));
    }

    void helperThatDiesIsOneClearMessage() {
        Project project;
        for (const auto& [name, message] :
             {std::pair{"qemu-system", "QEMU was killed by signal 9"}, {"virtiofsd", "the file server"}}) {
            auto& run = project.boot();
            auto attached = project.launch({"exec", "sh", "-c", "echo ready; sleep 1000"});
            attached.await("ready");
            const auto helpers = descendantsOf(run.id());
            kill(helperOf(run, name), SIGKILL);
            QVERIFY(eventually([&] { return !isAlive(run.id()); }));
            VERIFY_FAILS(project.stop(), 1, message);
            VERIFY_FAILS(attached.finish(), 1, "the sandbox stopped");
            QVERIFY(allGone(helpers));
            QVERIFY(!exists(project.path() / ".airlock/sandbox/cli.sock"));
        }
    }

    void frozenVmCanStillBeStopped() {
        Project project;
        auto& run = project.boot();
        const auto helpers = descendantsOf(run.id());
        for (const pid_t helper : helpers) {
            if (commandLineOf(helper).contains("qemu-system")) kill(helper, SIGSTOP);
        }
        run.signal(SIGTERM);
        VERIFY_FAILS(project.stop(), 1, "did not answer");
        QVERIFY(allGone(helpers));
    }

    void failedBootShowsTheGuestsConsole() {
        const Project project("[vm]\ninitramfs = \"junk\"\n");
        project.write("junk", "this is no archive");
        const auto outcome = project.start("true");
        VERIFY_FAILS(outcome, 1, "the VM stopped unexpectedly");
        QVERIFY2(outcome.err.contains("Kernel panic"), outcome.report());
    }

    void helpersAreJailedWithoutNetworkOrHome() {
        Project project;
        const auto secret = project.scratch.write("home/secret", "");
        const auto& run = project.boot();
        for (const char* name : {"qemu-system", "virtiofsd"}) {
            const fs::path process = "/proc/" + std::to_string(helperOf(run, name));
            QVERIFY(read_symlink(process / "ns/net") != fs::read_symlink("/proc/self/ns/net"));
            QVERIFY(exists(process / "root/usr"));
            QVERIFY(!exists(process / "root" / secret.relative_path()));
        }
    }

    void runningSandboxIsShownAndGuarded() {
        Project project("[network]\npolicy = \"deny-by-default\"\n[network.rules.api]\nallow = [\"api.test\"]\n");
        const auto& run = project.boot();
        VERIFY_FAILS(project.start("true"), 1, "already running (process " + std::to_string(run.id()) + ")");
        VERIFY_FAILS(project.airlock({"rm", "-f"}), 1, "is running");
        QCOMPARE(status(project.path() / ".airlock/sandbox/cli.sock").permissions(),
                 fs::perms::owner_read | fs::perms::owner_write);
        const auto shown = project.airlock({"show"});
        for (const char* line :
             {"Path:", "Status:   running", "Image:    builtin:base", "CPUs:     1", "Memory:   512 MB",
              "Last run:", "Sandbox:", " / 10 GB", "deny-by-default", "api: allow api.test"}) {
            QVERIFY2(shown.out.contains(line), shown.report());
        }

        auto attached = project.launch({"exec", "sh", "-c", "echo ready; sleep 1000"});
        attached.await("ready");
        QCOMPARE(project.stop().code, 0);
        const int code = attached.finish().code;
        QVERIFY(code == 128 + SIGTERM || code == 128 + SIGHUP);
        QVERIFY(project.airlock({"show"}).out.contains("Status:   stopped"));
        QCOMPARE(project.read(".airlock/.gitignore"), "*\n");
        VERIFY_FAILS(project.airlock({"rm"}), 1, "--force");
        VERIFY_FAILS(project.airlock({"rm", "--force"}), 0, "Sandbox removed");
        QVERIFY(!exists(project.path() / ".airlock"));
    }

    void removalInTheHomeFolderSparesTheUsersFiles() {
        const Project project("", "home");
        VERIFY_PRINTS(project.start("ls -A .airlock"), "");
        VERIFY_FAILS(project.airlock({"rm", "-f"}), 0, "Sandbox removed");
        QVERIFY(exists(project.path() / ".airlock/config.toml"));
        QVERIFY(!exists(project.path() / ".airlock/sandbox"));
    }

    void diskGrowsWithItsDataAndShrinksOnlyByConsent() {
        const Project project("[disk]\nsize = \"1 GB\"\n");
        const std::string report = "cat /kept; df -m /airlock/disk | awk 'NR == 2 { print int($2 / 1000 + 0.5) }'";
        VERIFY_PRINTS(project.start("echo kept >/kept;" + report), "kept\n1\n");
        project.write("airlock.toml", "[disk]\nsize = \"3 GB\"\n");
        VERIFY_PRINTS(project.start(report), "kept\n3\n");
        project.write("airlock.toml", "[disk]\nsize = \"2 GB\"\n");
        VERIFY_FAILS(project.start("true"), 1, "--reset");
        QCOMPARE(file_size(project.path() / ".airlock/sandbox/disk.img"), 3ULL << 30);
        VERIFY_PRINTS(project.airlock({"start", "--reset", "--", "sh", "-c", report}), "2\n");
    }

    void diskSurvivesAnotherVersionOfTheBuiltInImage() {
        const Project project;
        VERIFY_PRINTS(project.start("echo kept >>/etc/passwd"), "");

        const auto upgraded = project.scratch / "upgraded";
        const auto base = upgraded / "share/airlock/base";
        copyInstallation(upgraded);
        runTool({"fsck.erofs", "--extract=" + (upgraded / "tree").string(), base / "base.erofs"});
        project.write(upgraded / "tree/added", "new\n");
        runTool({"mkfs.erofs", base / "base.erofs", upgraded / "tree"});
        auto record = project.read(base / "image.json");
        project.write(base / "image.json", record.replace(record.find("sha256:") + 7, 8, "00000000"));
        VERIFY_PRINTS(Run(project.command(
                              {upgraded / "bin/airlock", "start", "--", "sh", "-c", "cat /added; tail -1 /etc/passwd"}))
                          .finish(),
                      "new\nkept\n");
    }

    void diskOfAnotherProgramIsNeitherReadNorLost() {
        const Project project;
        project.write(".airlock/sandbox/disk.img", "someone's data");
        project.write(".airlock/sandbox/run.json", "{\"last_run\": 1}");
        std::filesystem::permissions(project.path() / ".airlock/sandbox", std::filesystem::perms::owner_all);
        VERIFY_FAILS(project.start("true"), 1, "--reset");
        project.write(".airlock/sandbox/run.json", "{\"airlock_format\": 99}");
        VERIFY_FAILS(project.start("true"), 1, "newer airlock");
        QCOMPARE(project.read(".airlock/sandbox/disk.img"), "someone's data");
    }

    void logLevelAndVerboseShowMore() {
        Project project("[network.rules.api]\nallow = [\"api.test\"]\n");
        project.environment.variables["AIRLOCK_LOG_LEVEL"] = "debug";
        VERIFY_FAILS(project.airlock({"start", "-v", "--", "true"}), 0, "api: allow api.test");
        QVERIFY(project.read(".airlock/airlock.log").contains("guest: "));
        VERIFY_PRINTS(project.airlock({"start", "--log-level", "error", "--", "true"}), "");
        QCOMPARE(project.read(".airlock/airlock.log"), "");
    }
};

QTEST_GUILESS_MAIN(LifetimeTest)
#include "lifetime_test.moc"
