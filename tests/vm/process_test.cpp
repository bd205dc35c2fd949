// Processes on pipes, and the container that they find.

#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QRandomGenerator>
#include <QTest>

#include <csignal>

using namespace airlock::test;

class ProcessTest : public QObject {
    Q_OBJECT

    Project shared{"[env]\nGREETING = \"hello ${WHO}\"\nKEPT = \"base\"\n"};

private Q_SLOTS:
    void initTestCase() {
        shared.environment.variables["WHO"] = "guest";
        shared.boot();
    }

    void startRunsACommandInItsOwnKernel() {
        const Project project;
        const auto outcome = project.airlock({"start", "--", "sh", "-c", "uname -r; echo oops >&2; exit 42"});
        QVERIFY2(outcome.code == 42 && outcome.out.ends_with("-airlock\n") && outcome.err.ends_with("oops\n"),
                 outcome.report());
    }

    void withNoCommandAShellReadsStdin() {
        const Project project;
        const auto outcome = project.airlock({"-q", "start", "--sandbox-cwd", "/tmp"}, "pwd\n");
        VERIFY_PRINTS(outcome, "/tmp\n");
        QCOMPARE(outcome.err, "");
    }

    void exitCodesAreTheShells() {
        QCOMPARE(shared.exec("exit 7").code, 7);
        QCOMPARE(shared.exec("kill -KILL $$").code, 137);
        VERIFY_FAILS(shared.airlock({"exec", "no-such-command"}), 127, "no-such-command: command not found");
        VERIFY_FAILS(shared.airlock({"exec", "/etc/passwd"}), 126, "Permission denied");
        VERIFY_FAILS(shared.airlock({"exec", "-w", "/nowhere", "true"}), 126, "/nowhere");
    }

    void argumentsArriveAsTheyAre() {
        VERIFY_PRINTS(shared.airlock({"x", "printf", "%s|", "[a,b]", "", "--", "-q", "show", "$HOME", "\xff\n"}),
                      "[a,b]||--|-q|show|$HOME|\xff\n|");
    }

    void execLaysItsVariablesOverTheSandboxs() {
        VERIFY_PRINTS(shared.airlock({"exec", "-e", "KEPT=a=b", "--env=NEW=1", "sh", "-c",
                                      "echo $GREETING $KEPT $NEW $HOME ${WHO:-unset}"}),
                      "hello guest a=b 1 /root unset\n");
    }

    void execFindsTheSandboxFromAFolderBelow() {
        shared.write("a/b/file", "");
        VERIFY_PRINTS(Run(shared.command({airlockProgram(), "exec", "pwd"}, "a/b")).finish(),
                      shared.path().string() + "/a/b\n");
    }

    void loginReadsTheProfile() {
        VERIFY_PRINTS(shared.exec("echo 'export FROM_PROFILE=yes' >~/.profile"), "");
        VERIFY_PRINTS(shared.airlock({"exec", "--login", "sh", "-c", "echo $FROM_PROFILE"}), "yes\n");
        VERIFY_PRINTS(shared.airlock({"exec", "-l", "sh"}, "echo $FROM_PROFILE"), "yes\n");
        VERIFY_PRINTS(shared.exec("echo $FROM_PROFILE"), "\n");
    }

    void fiftyMegabytesPassThroughCatUnchanged() {
        std::vector<uint32_t> words(50'000'000 / 4);
        QRandomGenerator(1).fillRange(words.data(), static_cast<qsizetype>(words.size()));
        const std::string data(reinterpret_cast<const char*>(words.data()), words.size() * 4);
        VERIFY_PRINTS(Project().airlock({"start", "-q", "--", "cat"}, data), data);
        VERIFY_PRINTS(shared.airlock({"exec", "cat"}, data), data);
    }

    void closedOutputEndsTheCommand() {
        const Project project;
        const std::string script = "{ \"$0\" $1 yes; echo $? >&2; } | head -1";
        for (const auto& outcome :
             {Run(project.command({"sh", "-c", script, airlockProgram(), "start -q --"})).finish(),
              Run(shared.command({"sh", "-c", script, airlockProgram(), "exec"})).finish()}) {
            VERIFY_PRINTS(outcome, "y\n");
            QCOMPARE(outcome.err, "141\n");
        }
    }

    void closedOutputIsNoticedWithoutAnotherWrite() {
        // Polling a pipe for input reports nothing until its reader has gone.
        const std::string script = "\"$0\" exec sh -c 'echo one; read -t 1000 _ <&1; echo two' | head -1";
        VERIFY_PRINTS(Run(shared.command({"sh", "-c", script, airlockProgram()})).finish(), "one\n");
    }

    void commandThatIgnoresTermIsKilled() {
        auto run = shared.launch({"exec", "sh", "-c", "trap '' TERM HUP; echo $$; exec sleep 1000"});
        run.await("\n");
        run.signal(SIGTERM);
        const auto outcome = run.finish();
        QCOMPARE(outcome.code, 143);
        VERIFY_PRINTS(shared.exec("pid=" + outcome.out + "while [ -e /proc/$pid ]; do sleep 0.1; done"), "");
    }

    void outputThatCannotBeWrittenIsAnError() {
        VERIFY_FAILS(Run(shared.command({"sh", "-c", "\"$0\" exec echo hi >/dev/full", airlockProgram()})).finish(), 1,
                     "No space left");
    }

    void backgroundChildDoesNotHoldTheCommandUp() {
        VERIFY_PRINTS(shared.exec("sleep 1000 & echo done"), "done\n");
        const auto endless = shared.exec("echo first; cat /dev/zero &");
        QVERIFY(endless.code == 0 && endless.out.starts_with("first\n"));
    }

    void signalsReachTheCommand() {
        auto run = shared.launch(
            {"exec", "sh", "-c", "trap 'echo caught' INT; trap 'exit 9' TERM; echo ready; while :; do sleep 1; done"});
        run.await("ready");
        run.signal(SIGINT);
        run.await("caught");
        run.signal(SIGTERM);
        QCOMPARE(run.finish().code, 9);
    }

    void killedExecHangsUpOnItsCommand() {
        auto run = shared.launch({"exec", "sh", "-c", "trap 'touch hung-up; exit' HUP; echo ready; sleep 1000 & wait"});
        run.await("ready");
        run.signal(SIGKILL);
        QVERIFY(eventually([&] { return exists(shared.path() / "hung-up"); }));
    }

    void orphansAreReaped() {
        VERIFY_PRINTS(
            shared.exec("pid=$(sh -c 'sleep 0.1 >/dev/null & echo $!'); while [ -e /proc/$pid ]; do sleep 0.1; done"),
            "");
    }

    void containerHasWhatProgramsExpect() {
        VERIFY_PRINTS(
            shared.exec("set -e; for d in null zero full random urandom tty ptmx fuse; do [ -c /dev/$d ]; done;"
                        "[ -d /proc/self/fd ] && [ -e /sys/fs/cgroup/cgroup.procs ] && [ ! -e /dev/vda ];"
                        "touch /dev/shm/a /airlock/disk/a; stat -c %a /tmp; umask; echo out >/dev/stdout;"
                        "grep -c $(hostname) /etc/hosts; ls /proc/self/fd | wc -l; grep -E 'Sig(Blk|Ign)' "
                        "/proc/self/status | grep -c '0000000000000000'"),
            "1777\n0022\nout\n1\n4\n2\n");
    }

    void hardeningForbidsMountsAndNewPrivilegesButNotUserNamespaces() {
        const std::string probe =
            "grep NoNewPrivs /proc/self/status; mount -t tmpfs none /tmp 2>/dev/null && echo mounted;"
            "unshare -Urmpf --mount-proc echo nested";
        VERIFY_PRINTS(shared.exec(probe), "NoNewPrivs:\t1\nnested\n");
        VERIFY_PRINTS(Project("[vm]\nharden = false\n").start(probe), "NoNewPrivs:\t0\nmounted\nnested\n");
    }

    void clockIsPutRightAfterASleep() {
        const auto outcome = Project("[vm]\nharden = false\n")
                                 .start("now=$(date +%s); echo $now; date -s @$((now - 10800)) >/dev/null || exit 1;"
                                        "while [ $(date +%s) -lt $now ]; do sleep 0.2; done;"
                                        "date -s @$((now + 10800)) >/dev/null; while [ $(date +%s) -gt $((now + 3600)) "
                                        "]; do sleep 0.2; done");
        QVERIFY2(outcome.code == 0, outcome.report());
        QVERIFY(std::abs(std::stol(outcome.out) - std::time(nullptr)) < patience.count());
    }

    void kvmIsOfferedOnlyOnRequest() {
        VERIFY_PRINTS(shared.exec("ls /dev | grep kvm; grep -cE 'svm|vmx' /proc/cpuinfo; true"), "0\n");
        VERIFY_PRINTS(Project("[vm]\nkvm = true\n").start("exec 3<>/dev/kvm && echo opened"), "opened\n");
    }

    void resourcesFollowTheConfig() {
        const Project project("\xef\xbb\xbf[vm]\r\ncpus = 2\r\nmemory = \"768 MB\""); // as Notepad saves it
        VERIFY_PRINTS(project.start("nproc; awk '/MemTotal/ { print ($2 > 700000 && $2 < 786432) }' /proc/meminfo"),
                      "2\n1\n");
    }
};

QTEST_GUILESS_MAIN(ProcessTest)
#include "process_test.moc"
