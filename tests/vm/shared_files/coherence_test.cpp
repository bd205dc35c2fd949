// The shared project behaves as a local directory does, while host and guest both work in it.

#include "tests/support/lacking_host.h"
#include "tests/support/processes.h"
#include "tests/vm/internet.h"
#include "tests/vm/shared_files/shared_project.h"

#include <QTest>

#include <csignal>
#include <random>

using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

const std::string commit = "GIT_AUTHOR_DATE='@1 +0000' GIT_COMMITTER_DATE='@1 +0000' git commit -q --allow-empty -m";
const std::string modelStart = "mkdir -p model/d/e; cd model; git init -q -b main; " + commit + " first";
const std::string modelEnd = "cd model; git log --format='%H %s'; git fsck; grep -r --exclude-dir=.git '' . | sort";

struct Step {
    bool isGuests;
    std::string script;
    /// It uses `stat`, which may lag until the event arrives.
    bool needsEvents = false;
};

std::vector<Step> randomSteps(unsigned seed, int count, bool withEvents) {
    std::mt19937 random(seed);
    const auto anyFile = [&] { return std::array<std::string, 5>{"a", "b", "d/a", "d/e/a", "d/e/b"}[random() % 5]; };
    std::vector<Step> steps;
    for (int number = 0; number < count; ++number) {
        const auto file = anyFile();
        const auto other = anyFile();
        const auto echo = "echo " + std::to_string(number);
        const std::string directory = random() % 2 == 0 ? "d" : "d/e";
        const std::array<std::string, 11> scripts{echo + " >" + file,
                                                  echo + " >>" + file,
                                                  echo + " >>" + file,
                                                  "cat " + file,
                                                  echo + " >draft && mv -f draft " + file,
                                                  "unlink " + file,
                                                  file == other ? "cat link" : "mv -f " + file + " " + other,
                                                  "unlink link; link " + file + " link",
                                                  "mkdir -p new/e && " + echo + " >new/a && mv " + directory +
                                                      " old && mv new " + directory + " && rm -r old",
                                                  commit + std::to_string(number),
                                                  "git add -A && " + commit + std::to_string(number)};
        const size_t chosen = random() % (scripts.size() - (withEvents ? 0 : 1));
        steps.emplace_back(random() % 2 == 0, "cd model; " + scripts.at(chosen), chosen == scripts.size() - 1);
    }
    return steps;
}

/// Events come in order, and nothing else refreshes this file's size.
void awaitEvents(SharedProject& project) {
    const auto size = project.onHost("echo >>clock; wc -c <clock");
    project.inGuest("until [ $(stat -c %s clock) = " + size.substr(0, size.find('\n')) + " ]; do :; done");
}

/// Empty if the steps give what they give in a local directory.
std::string firstDifference(SharedProject& project, const std::vector<Step>& steps) {
    const SharedProject local;
    local.onHost(modelStart);
    project.onHost("rm -rf model; " + modelStart);
    for (const auto& [isGuests, script, needsEvents] : steps) {
        if (isGuests && needsEvents) awaitEvents(project);
        const auto got = isGuests ? project.inGuest(script) : project.onHost(script);
        if (const auto expected = local.onHost(script); got != expected)
            return (isGuests ? "guest: " : "host: ") + script + "\ngave: " + got + "\nand not: " + expected;
    }
    const auto end = project.onHost(modelEnd);
    return end == local.onHost(modelEnd) ? "" : "it ends with " + end + "\nand not: " + local.onHost(modelEnd);
}

const std::string cacheConfig = "disk.cache.deps.paths = ['node_modules', 'packages/app/node_modules']\n";

} // namespace

class CoherenceTest : public QObject {
    Q_OBJECT
    Internet internet;
    std::string debian;

private Q_SLOTS:
    void initTestCase() { debian = internet.publishDebian("debian"); }

    void interleavedWorkEndsAsInALocalDirectory() {
        SharedProject project;
        auto& airlock = project.bootShell();
        const unsigned seed = qEnvironmentVariableIntValue("AIRLOCK_TEST_SEED");
        QCOMPARE(firstDifference(project, randomSteps(seed, 250, true)), "");

        // No event reaches the guest while airlock is suspended.
        kill(serviceOf(airlock), SIGSTOP);
        const auto difference = firstDifference(project, randomSteps(seed + 1, 250, false));
        kill(serviceOf(airlock), SIGCONT);
        QCOMPARE(difference, "");
    }

    void soItDoesOnAHostWithoutTheGuard() {
        onHostWith({.filter = false}, [] {
            SharedProject project("protect.enabled = false\n");
            project.bootShell();
            QCOMPARE(firstDifference(project, randomSteps(2, 100, false)), "");
        });
    }

    void aKernelWithoutThePatchesStartsWithANoticeAndLosesWrites() {
        SharedProject project(cacheConfig);
        project.useUnpatchedKernel();
        project.bootShell({});
        QVERIFY(!firstDifference(project, randomSteps(1, 250, false)).empty());
        project.onHost("rmdir node_modules; mkdir node_modules");
        VERIFY_SOON(project.inGuest("echo >node_modules/guests") + project.onHost("ls node_modules"), "guests");
        VERIFY_FAILS(project.stop(), 0, "kernel lacks airlock's patches");
    }

    void aCommitOnTheHostSurvivesTheGuestsNextOne() {
        SharedProject project;
        project.onHost("git init -q -b main; " + commit + " first");
        project.bootShell();
        std::string log = "first\n";
        for (const std::string before : {"", "git pack-refs --all; ", "git gc -q; ", "", ""}) {
            project.onHost(before + "true");
            project.inGuest("git rev-parse HEAD");
            QCOMPARE(project.onHost(commit + " host"), "");
            QCOMPARE(project.inGuest(commit + " guest"), "");
            log += "host\nguest\n";
        }
        QCOMPARE(project.onHost("git log --reverse --format=%s"), log);
    }

    void anAppendLandsInTheFileThatTheHostHasJustSaved() {
        SharedProject project;
        project.write("f", "");
        project.bootShell();
        for (int round = 0; round < 24; ++round) {
            project.inGuest("read -r line <f");
            fs::rename(project.write("draft", "host\n"), project.path() / "f");
            project.inGuest("echo guest >>f");
            QCOMPARE(project.read("f"), "host\nguest\n");
        }
    }

    void cachesMasksAndMountsStayWhateverTheHostDoesToTheirPaths() {
        SharedProject project(cacheConfig + "mask.m.paths = ['packages/secret']\n"
                                            "mounts.data = {source = '~/data', target = 'packages/data'}\n");
        project.scratch.write("home/data/kept", "data\n");
        project.bootShell();
        project.inGuest("echo top >node_modules/kept; echo deep >packages/app/node_modules/kept");
        for (const std::string change :
             {"rmdir node_modules; mkdir node_modules", "rm -r node_modules", "ln -s packages node_modules",
              "rm node_modules; mkdir node_modules; mv node_modules moved", "rm -r packages; mkdir -p packages/app",
              "mv packages old; mkdir -p packages/app/node_modules", "rm -r packages; mv old packages"}) {
            QCOMPARE(project.onHost(change + "; mkdir -p packages/secret; echo key >packages/secret/key"), "");
            project.inGuest("ls -lR . >/dev/null");
            QCOMPARE(change + project.inGuest("cat node_modules/kept packages/app/node_modules/kept packages/data/kept;"
                                              "for d in node_modules packages/app/node_modules; do echo >$d/new; done;"
                                              "ls packages/secret"),
                     change + "top\ndeep\ndata\n");
            QCOMPARE(project.onHost("find . -name new -o -name kept"), "");
        }
        QCOMPARE(project.inGuest("ls moved"), "");

        project.write("node_modules/hosts", "kept");
        QCOMPARE(project.inGuest("rmdir node_modules"), "failed\n");
        QCOMPARE(project.inGuest("rm -rf node_modules && mkdir -p node_modules/new && ls node_modules"), "new\n");
        QCOMPARE(project.onHost("ls node_modules"), "hosts\n");
    }

    void aMountComesBackAsItWasEvenAfterANamespaceHasUsedIt() {
        SharedProject project(cacheConfig +
                              "vm.harden = false\n"
                              "mounts.key = {source = '~/key', target = 'packages/key', read_only = true}\n");
        project.scratch.write("home/key", "key\n");
        project.bootShell();
        project.inGuest("echo deep >packages/app/node_modules/kept");
        project.onHost("rm -r packages; mkdir -p packages/app; touch packages/key");
        const std::string look = "cat packages/app/node_modules/kept; cat packages/app/node_modules/kept";
        QCOMPARE(project.inGuest("unshare -m sh -c '" + look + "'; " + look), "deep\ndeep\ndeep\ndeep\n");
        QCOMPARE(project.inGuest("stat -c %s packages/key; echo >packages/key"), "4\nfailed\n");
        QCOMPARE(project.inGuest("umount packages/app/node_modules && ls packages/app/node_modules"), "");
    }

    void whatTheHostHasRenamedCanBeRenamedAndFollowed() {
        SharedProject project(debian);
        project.onHost("mkdir -p a/d b c; touch a/d/f log");
        project.write("follow.py",
                      "import os, time\nlog = open('log')\nprint('up', flush=True)\n"
                      "for size in 1, 2:\n    while os.fstat(log.fileno()).st_size < size: time.sleep(0.05)\n"
                      "    print('size', size, flush=True)\n");
        auto& airlock = project.bootShell();
        auto follower = project.launch({"exec", "python3", "follow.py"});
        follower.await("up");
        project.onHost("mv log log.1; echo >>log.1");
        follower.await("size 1");
        project.onHost("echo >>log.1");
        follower.await("size 2");

        project.inGuest("ls a/d b c");
        kill(serviceOf(airlock), SIGSTOP);
        project.onHost("mv a/d b/d");
        const auto renamed = project.inGuest(R"py(python3 -c "import os; os.rename('b/d', 'c/d')"; ls c/d)py");
        kill(serviceOf(airlock), SIGCONT);
        QCOMPARE(renamed, "f\n");
        VERIFY_PRINTS(project.exec("chmod 200 log.1; flock log.1 setfattr -n user.k -v 1 log.1; stat -c %a log.1;"
                                   "getfattr --only-values -n user.k log.1"),
                      "200\n1");
    }

    void rootIgnoresPermissionBitsAsOnItsOwnDisk() {
        const auto check = [] {
            const SharedProject project;
            project.onHost("mkdir -p t/ro/in; echo text >t/ro/in/f; chmod 444 t/ro/in/f; chmod 555 t/ro/in t/ro;"
                           "tar -cf t.tar -C t ro; chmod -R u+w t");
            VERIFY_PRINTS(
                project.start(
                    "set -e; tar -xf t.tar; cd ro; echo more >>in/f; truncate -s 7 in/f; cat in/f;"
                    "echo >new; ln new in/link; mv new in; mkdir -m 0 shut; echo >shut/f; mkdir -m 500 to; mv in to;"
                    "stat -c %a . shut to/in to/in/f; rm -r shut to; ls"),
                "text\nmo555\n0\n555\n444\n");
            QCOMPARE(project.onHost("stat -c %a ro"), "555\n");
        };
        check();
        onHostWith({.jail = false}, check);
    }

    void aFileThatWasJustWrittenIsNotFromTheFuture() {
        SharedProject project(debian);
        project.write("Makefile", "out: in\n\t@cp in out\n");
        project.write("future.py", "import os, time\nfor n in range(200):\n"
                                   "    with open('f', 'w') as f: f.write('x')\n"
                                   "    assert os.stat('f').st_mtime <= time.time()\n");
        const auto outcome = project.start("echo >in; make 2>&1; python3 future.py");
        VERIFY_PRINTS(outcome, "");
    }

    void userAttributesCrossAndNoOthers() {
        SharedProject project(debian + "[mask.m]\npaths = ['.env']\n");
        project.write("airlock.local.toml", "vm.harden = false\n");
        project.write("f", "");
        project.boot();
        VERIFY_PRINTS(project.exec("mkdir d; setfattr -n user.k -v guest f d; ln -s f l; cp -a f l d;"
                                   "getfattr --only-values -n user.k f d d/f"),
                      "guestguestguest");
        QCOMPARE(
            project.onHost(
                R"py(python3 -c "import os; print(os.getxattr('f', 'user.k')); os.setxattr('f', 'user.h', b'1')")py"),
            "b'guest'\n");
        VERIFY_PRINTS(project.exec("setfattr -x user.k f; getfattr -d f"), "# file: f\nuser.h=\"1\"\n\n");
        for (const std::string name : {"trusted.k", "security.k"})
            VERIFY_FAILS(project.exec("setfattr -n " + name + " -v 1 f"), 1, "not supported");
        VERIFY_FAILS(project.exec("setfattr -n user.k -v 1 airlock.toml"), 1, "Read-only file system");
    }

    void aPathPastTheHostsLimitIsTooLongAndCanBeRemoved() {
        const SharedProject project(debian);
        project.write("deep.py",
                      "import errno, os\ntry:\n"
                      "    for depth in range(100): os.mkdir('d' * 100); os.chdir('d' * 100); open('f', 'w')\n"
                      "except OSError as error: print(errno.errorcode[error.errno], depth > 35)\n");
        VERIFY_PRINTS(project.start("python3 deep.py; rm -r ddd*; ls"), "ENAMETOOLONG True\nairlock.toml\ndeep.py\n");
    }

    void aHostWithFewDescriptorsServesAnyNumberOfFiles() {
        const SharedProject project;
        for (int number = 0; number < 2000; ++number)
            project.write("many/" + std::to_string(number % 7) + "/" + std::to_string(number), "\n");
        const auto* script =
            "set -e; cp -r many copy; ls -lR many >/dev/null; find copy -type f | xargs -P2 -n500 cat | wc -l";
        VERIFY_PRINTS(
            Run(project.command({"prlimit", "--nofile=1024:1024", airlockProgram(), "start", "--", "sh", "-c", script}))
                .finish(),
            "2000\n");
    }
};

QTEST_GUILESS_MAIN(CoherenceTest)
#include "coherence_test.moc"
