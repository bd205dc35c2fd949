// A mounted single file never loses a version.

#include "tests/support/processes.h"
#include "tests/vm/shared_files/shared_project.h"

#include <QTest>

#include <csignal>
#include <fstream>

using namespace airlock::test;

namespace {

constexpr const char* oneFile = "mounts.one = {source = '~/file', target = '/file'}\n";
constexpr const char* unsaved = ".airlock/sandbox/unsaved-one";

} // namespace

class MountedFilesTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aDescriptorThatIsOpenForAppendingOutlivesTheOtherSidesWrites() {
        SharedProject project(oneFile);
        const auto file = project.scratch.write("home/file", "first\n");
        project.boot();
        std::ofstream host(file, std::ios::app);
        auto guest = project.launch({"exec", "sh", "-c", "exec 3>>/file; echo up; cat >&3"});
        guest.await("up");
        const auto bothHold = [&](const std::string& text) {
            return eventually([&] { return project.read(file) == text && project.exec("cat /file").out == text; });
        };
        std::ofstream(file) << "host\n";
        QVERIFY(bothHold("host\n"));
        guest.send("guest appends\n");
        QVERIFY(bothHold("host\nguest appends\n"));
        host << "host appends" << std::endl;
        QVERIFY(bothHold("host\nguest appends\nhost appends\n"));
        project.exec("echo guest >/file");
        QVERIFY(bothHold("guest\n"));
        host << "host appends" << std::endl;
        QVERIFY(bothHold("guest\nhost appends\n"));
        guest.send("guest appends\n");
        QVERIFY(bothHold("guest\nhost appends\nguest appends\n"));
    }

    void linesThatBothSidesAppendAtOnceAreAllKept() {
        SharedProject project(oneFile);
        const auto file = project.scratch.write("home/file", "first\n");
        project.boot();
        const auto appending = [](const std::string& side, const std::string& path) {
            return "for n in $(seq 100); do echo " + side + "$n; sleep 0.02; done >>" + path;
        };
        auto guest = project.launch({"exec", "sh", "-c", appending("guest", "/file")});
        project.onHost(appending("host", "~/file"));
        guest.finish();
        const auto expected = project.onHost("(echo first; seq -f guest%g 100; seq -f host%g 100) | sort");
        QVERIFY(eventually([&] { return project.exec("sort /file").out == expected; }));
        QCOMPARE(project.stop().code, 0);
        QCOMPARE(project.onHost("sort ~/file"), expected);
        QVERIFY(!exists(project.path() / unsaved));
    }

    void aCopyThatIsMountedOverItsTargetFollowsTheHostsRewrites() {
        SharedProject project("mounts.fixed = {source = '~/fixed', target = '/fixed', read_only = true}\n"
                              "mounts.key = {source = '~/key', target = 'key'}\n");
        project.onHost("echo first >~/fixed; echo first >~/key");
        project.boot();
        project.onHost("echo second >~/fixed; echo third >~/draft; mv ~/draft ~/key");
        VERIFY_SOON(project.exec("cat /fixed key").out, "second\nthird\n");
        VERIFY_PRINTS(project.exec("echo guest >key"), "");
        QCOMPARE(project.stop().code, 0);
        QCOMPARE(project.scratch.read("home/key"), "guest\n");
    }

    void savesThatOnlyLookLikeAppendsAreConflicts() {
        SharedProject project(oneFile);
        project.scratch.write("home/file", "1");
        auto& airlock = project.bootShell({});
        const auto atOnce = [&](const std::string& guest, const std::string& host) {
            kill(serviceOf(airlock), SIGSTOP);
            project.inGuest(guest);
            project.onHost(host);
            kill(serviceOf(airlock), SIGCONT);
        };
        atOnce("printf 2 >>/file", "printf '0\\n' >>~/file");
        VERIFY_SOON(project.inGuest("cat /file"), "10\n");
        atOnce("printf '10\\nguest\\n' >/draft; mv /draft /file", "echo host >>~/file");
        VERIFY_SOON(project.inGuest("cat /file"), "10\nhost\n");
        QCOMPARE(project.onHost(std::string("cat ~/file ") + unsaved + "*"), "10\nhost\n1210\nguest\n");
    }

    void eachConflictIsKept() {
        SharedProject project(oneFile);
        project.scratch.write("home/file", "first");
        auto& airlock = project.bootShell({});
        for (const std::string round : {"1", "2", "3"}) {
            kill(serviceOf(airlock), SIGSTOP);
            project.inGuest("printf guest" + round + " >/file");
            project.scratch.write("home/file", "host" + round);
            kill(serviceOf(airlock), SIGCONT);
            VERIFY_SOON(project.inGuest("cat /file"), "host" + round);
        }
        VERIFY_FAILS(project.stop(), 0, "unsaved-one.3");
        const std::string first = unsaved;
        QCOMPARE(project.read(first) + project.read(first + ".2") + project.read(first + ".3"), "guest1guest2guest3");
    }

    void aCopyThatGrowsPastTheLimitIsKept() {
        const SharedProject project(oneFile);
        project.scratch.write("home/file", "first");
        const auto outcome = project.airlock({"start", "--", "sh", "-c", "truncate -s 40M /file; printf end >>/file"});
        VERIFY_FAILS(outcome, 0, "past 32 MB, which is the limit for a mounted file. The sandbox's version is in");
        QCOMPARE(project.scratch.read("home/file"), "first");
        QCOMPARE(project.onHost(std::string("stat -c %s ") + unsaved + "; tail -c 3 " + unsaved), "41943043\nend");
    }

    void whenTheHostsFileIsGoneOrTooLargeTheGuestsLatestVersionIsKept() {
        for (const std::string change : {"rm ~/file", "truncate -s 40M ~/file"}) {
            SharedProject project(oneFile);
            project.scratch.write("home/file", "first\n");
            project.boot({});
            project.onHost(change);
            project.exec("echo second >>/file");
            QVERIFY(eventually([&] { return exists(project.path() / unsaved); }));
            project.exec("echo third >>/file");
            VERIFY_FAILS(project.stop(), 0, "The sandbox's version is in");
            QCOMPARE(project.onHost(std::string("cat ") + unsaved + "*"), "first\nsecond\nthird\n");
        }
    }

    void writesToALargeFileThatTheHostHasReplacedAreKept() {
        SharedProject project(oneFile);
        project.onHost("truncate -s 40M ~/file");
        project.boot({});
        project.onHost("printf host >>~/file");
        VERIFY_PRINTS(project.exec("tail -c 4 /file"), "host");
        project.onHost("echo new >~/draft; mv ~/draft ~/file");
        VERIFY_PRINTS(project.exec("printf guest >>/file"), "");
        VERIFY_FAILS(project.stop(), 0, "was replaced on the host");
        QCOMPARE(project.onHost(std::string("cat ~/file; tail -c 9 ") + unsaved), "new\nhostguest");
    }
};

QTEST_GUILESS_MAIN(MountedFilesTest)
#include "mounted_files_test.moc"
