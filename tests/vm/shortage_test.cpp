// When memory, a disk or the VM itself give out: a clear message, and a sandbox that works again.
#include "tests/support/processes.h"
#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QTest>

#include <csignal>

using namespace airlock::test;

class ShortageTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aGuestOutOfMemoryLosesOnlyTheGreedyProcess() {
        const auto* script =
            "head -c 200000000 /dev/zero >/dev/shm/held; dd if=/dev/zero of=/dev/null bs=400M count=1; echo $?; exit 1";
        const auto outcome = Project().airlock({"start", "--", "sh", "-c", script});
        VERIFY_FAILS(outcome, 1, "ran out of memory, and a process was killed. Raise vm.memory");
        QCOMPARE(outcome.out, "137\n");
    }

    void aFullGuestDiskStillBootsSoThatRoomCanBeMade() {
        const Project project("disk.size = '64 MB'\n");
        VERIFY_FAILS(project.airlock({"start", "--", "sh", "-c", "echo kept >/kept; cat /dev/zero >/large"}), 1,
                     "The sandbox's disk is full");
        VERIFY_PRINTS(project.start("rm /large; echo more >>/kept; cat /kept"), "kept\nmore\n");
    }

    void aFullHostDiskIsNamedAndWhatWasSyncedStays() {
        Project project("disk.size = '1 GB'\n");
        const auto folder = project.path().string();
        const auto* script = R"sh(
            echo "disk.size = '1 GB'" >airlock.toml
            run() { "$0" start -q -- sh -c "$1"; }
            cat /dev/zero >ballast 2>/dev/null; run true; echo "first $?"
            truncate -s 20M ballast; run 'echo kept >/kept; sync; dd if=/dev/zero of=/large bs=1M count=100 conv=fsync'; echo "second $?"
            rm ballast; run 'rm -f /large; echo more >>/kept; cat /kept'
            e2fsck -fn .airlock/sandbox/disk.img >/dev/null)sh";
        const auto outcome =
            Run(project.command({"bwrap", "--die-with-parent", "--dev-bind", "/", "/", "--size", "60000000", "--tmpfs",
                                 folder, "--chdir", folder, "sh", "-c", script, project.program}))
                .finish();
        VERIFY_PRINTS(outcome, "first 1\nsecond 1\nkept\nmore\n");
        VERIFY_HOLDS(outcome.err, "No space left on device");
        VERIFY_HOLDS(outcome.err, "The host's disk that holds " + folder + "/.airlock/sandbox is full");
    }

    void aSuspendedVmIsNoticedAndCarriesOn() {
        Project project;
        const pid_t qemu = helperOf(project.boot({}), "qemu-system");
        kill(qemu, SIGSTOP);
        VERIFY_SOON(project.read(".airlock/airlock.log"), "has not answered");
        kill(qemu, SIGCONT);
        VERIFY_PRINTS(project.exec("echo awake"), "awake\n");
        VERIFY_FAILS(project.stop(), 0, "It may be suspended");
    }

    void aVmThatStaysSilentIsEndedUnaidedAndStartsAgain() {
        Project unborn("vm.accel = 'emulated'");
        unborn.program = copyInstallation(unborn.scratch / "airlock");
        for (const std::string arch : {"x86_64", "aarch64"}) {
            const auto qemu = "airlock/libexec/airlock/qemu-system-" + arch;
            remove(unborn.scratch / qemu);
            permissions(unborn.scratch.write(qemu, "#!/bin/sh\nwhile read -r line <&3; do :; done\n"),
                        std::filesystem::perms::owner_all);
        }
        auto booting = unborn.launch({"start", "--", "true"}); // the two waits overlap

        const Project project;
        auto running = project.launch({"start", "--", "sh", "-c", "echo kept >/file; sync; echo up; sleep 1000"});
        running.await("up");
        const pid_t qemu = helperOf(running, "qemu-system");
        kill(qemu, SIGSTOP);
        VERIFY_FAILS(running.finish(), 1, "the VM did not answer within 60 seconds. Start it again");
        QVERIFY(eventually([&] { return !isAlive(qemu); }));
        VERIFY_PRINTS(project.start("cat /file"), "kept\n");
        VERIFY_FAILS(booting.finish(), 1, "the VM did not boot within 120 seconds");
    }
};

QTEST_GUILESS_MAIN(ShortageTest)
#include "shortage_test.moc"
