// Leaving a sandbox, finding it again and ending it, as a script would.

#include "engine/base/json.h"
#include "tests/support/processes.h"
#include "tests/vm/service/detached_project.h"

#include <QTest>

#include <csignal>
#include <unistd.h>

using namespace airlock;
using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

QJsonArray listOf(const DetachedProject& project) {
    return QJsonDocument::fromJson(QByteArray::fromStdString(project.airlockIn("/", {"ls", "--json"}).out)).array();
}

} // namespace

class DetachTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void attachGetsAllOfTheOutputAndTheExitCodeAlsoAfterTheEnd() {
        const DetachedProject project;
        VERIFY_FAILS(project.airlock({"attach"}), 1, "no running VM");
        VERIFY_PRINTS(project.detach(R"(printf 'one\0\n'; echo warned >&2; read line; echo "got $line"; exit 7)"),
                      "project\n");
        auto first = project.launch({"attach"});
        auto left = project.launch({"attach", "project"});
        first.await("one");
        left.await("one");
        left.signal(SIGINT);
        QCOMPARE(left.finish().code, 130);
        // Neither that signal nor the end of that client's input has reached the command.
        const auto second = project.airlock({"attach"}, "word\n");
        for (const auto& outcome : {second, first.finish(), project.airlockIn("/", {"attach", "project"})}) {
            QCOMPARE(outcome.out, std::string("one\0\ngot word\n", 14));
            VERIFY_FAILS(outcome, 7, "warned\n");
        }
        QCOMPARE(listOf(project).at(0)["status"], "stopped");

        VERIFY_PRINTS(project.start("echo next"), "next\n");
        VERIFY_FAILS(project.airlock({"attach"}), 1, "no detached run has ended");
    }

    void sandboxesAreListedAndNamedFromAnyDirectory() {
        const DetachedProject project("network.policy = 'deny-by-default'\n");
        VERIFY_PRINTS(project.airlock({"ls", "--json"}), "[\n]\n");
        const auto other = project.scratch.write("else where/project/airlock.toml", "").parent_path();
        VERIFY_PRINTS(project.detach("curl -s http://blocked.test/; exec cat"), "project\n");
        VERIFY_PRINTS(project.airlockIn(other, {"start", "-d"}), "project-2\n");
        VERIFY_FAILS(project.detach("true"), 1, "already running (process " + std::to_string(project.service()) + ")");

        QVERIFY(eventually([&] { return listOf(project).at(0)["waiting_approvals"] == 1; }));
        VERIFY_HOLDS(project.airlock({"approvals"}).out, "blocked  curl wants GET http://blocked.test/");
        const auto list = listOf(project);
        QCOMPARE(list.size(), 2);
        QCOMPARE(list[1]["name"], "project-2");
        QCOMPARE(list[1]["project"], qt(other.native()));
        QCOMPARE(list[1]["status"], "running");
        QCOMPARE(list[1]["waiting_approvals"], 0);
        QCOMPARE(list[1]["memory"], 512 << 20);
        QCOMPARE(list[1]["disk"]["size"].toInteger(), 10LL << 30);
        QVERIFY(list[1]["task"].isNull() && list[1]["agent"].isNull() && list[1]["detached"].toBool());
        VERIFY_HOLDS(project.airlockIn("/", {"logs", "project"}).out, "blocked.test:80");
        VERIFY_PRINTS(project.airlockIn("/", {"logs", "project-2"}), "");

        // The image's shell has a terminal, though a script has started it.
        auto shell = project.launch({"attach", "project-2"});
        shell.send("tty; echo $((6 * 7))\n");
        shell.await("42");
        VERIFY_HOLDS(shell.output(), "/dev/pts/");

        VERIFY_FAILS(project.airlock({"rm", "-f", "project-2"}), 1, "is running");
        VERIFY_FAILS(project.airlock({"stop", "project-2"}), 0, "stopped");
        QCOMPARE(shell.finish().code, 128 + SIGHUP);
        VERIFY_FAILS(project.airlock({"stop", "project-2"}), 1, "is not running");
        VERIFY_FAILS(project.airlock({"stop", "../nothing"}), 1, "no sandbox named");
        VERIFY_FAILS(project.airlock({"rm", "-f", "project-2"}), 0, "Sandbox removed");
        QVERIFY(!exists(other / ".airlock") && exists(project.path() / ".airlock"));
        VERIFY_FAILS(project.airlockIn("/", {"stop", "--all"}), 0, "Stopped project.");
        QCOMPARE(listOf(project).size(), 1);
        QCOMPARE(listOf(project).at(0)["status"], "stopped");
    }

    void theOptionsOfARunHoldWhileItIsDetached() {
        const DetachedProject project("network.policy = 'deny-by-default'\n");
        VERIFY_PRINTS(project.detach("curl -s http://blocked.test/", {"--fail-on-deny", "--report", "report.json"}),
                      "project\n");
        QVERIFY(project.stops());
        QCOMPARE(jsonObjectIn(project.read("report.json"))["exit_code"], 123);
        VERIFY_FAILS(project.airlock({"attach"}), 123, "airlock denied 1 attempt");

        const auto started = project.detach("sleep 1000", {"--timeout", "8s"});
        VERIFY_FAILS(started.code == 0 ? project.airlock({"attach"}) : started, 124, "the limit set by --timeout");
        VERIFY_FAILS(project.airlock({"start", "--detach", "--monitor"}), 2, "excludes");
        VERIFY_FAILS(project.airlock({"start", "-d", "--", "nosuchcommand"}), 127, "nosuchcommand");
        project.write("airlock.toml", "vm.image = 'builtin:none'\n");
        VERIFY_FAILS(project.detach("true"), 2, "there is no image");
    }

    void aSandboxEndsWithItsKilledOwnerAndKeepsItsData() {
        const DetachedProject project;
        auto owner =
            project.launch({"start", "--", "sh", "-c", "trap '' TERM HUP; echo kept >/file; echo up; sleep 1000"});
        owner.await("up");
        const auto processes = descendantsOf(owner.id());
        owner.signal(SIGKILL);
        owner.finish();
        VERIFY_PRINTS(project.start("cat /file"), "kept\n");
        QVERIFY(eventually([&] { return std::ranges::none_of(processes, isAlive); }));
    }

    void aKilledServiceLeavesNoVmAndTheNextStartWorks() {
        DetachedProject project;
        auto& owner = project.boot();
        auto visitor = project.launch({"attach"});
        visitor.await("up");
        auto processes = descendantsOf(owner.id());
        kill(serviceOf(owner), SIGKILL);
        VERIFY_FAILS(project.stop(), 1, "service was killed by signal 9");
        VERIFY_FAILS(visitor.finish(), 1, "ended unexpectedly");
        QVERIFY(eventually([&] { return std::ranges::none_of(processes, isAlive); }));

        VERIFY_PRINTS(project.detach("exec cat"), "project\n");
        processes = descendantsOf(project.service());
        QVERIFY(processes.size() >= 3);
        kill(project.service(), SIGKILL);
        QVERIFY(eventually([&] { return std::ranges::none_of(processes, isAlive); }));
        QCOMPARE(listOf(project).at(0)["status"], "stopped");
        VERIFY_FAILS(project.exec("true"), 1, "no running VM");
        VERIFY_PRINTS(project.start("echo fine"), "fine\n");
    }

    void afterGitCleanOnTheHostItStaysReachableAndAloneAndKeepsItsDisk() {
        DetachedProject project;
        auto& owner = project.boot({});
        VERIFY_PRINTS(project.exec("echo kept >/file"), "");
        runTool({"sh", "-ec", "cd \"$0\"; git init -q; git add airlock.toml; git clean -xfdq", project.path()});
        QVERIFY(!exists(project.path() / ".airlock"));
        VERIFY_PRINTS(project.exec("cat /file"), "kept\n");
        VERIFY_FAILS(project.start("true"), 1, "already running");
        VERIFY_FAILS(project.airlock({"rm", "-f"}), 1, "is running");
        QCOMPARE(listOf(project).at(0)["status"], "running");
        QVERIFY(eventually([&] { return owner.collect().err.contains(".airlock directory was deleted"); }));
        VERIFY_FAILS(project.stop(), 0, "disk is back");
        QCOMPARE(project.read(".airlock/.gitignore"), "*\n");
        const auto next = project.start("cat /file");
        VERIFY_PRINTS(next, "kept\n");
        QCOMPARE(next.err, "");
    }

    void aNewProjectInThePlaceOfOneThatMovedIsAnotherSandbox() {
        const DetachedProject project;
        VERIFY_PRINTS(project.detach("echo old >/file; exec cat"), "project\n");
        fs::rename(project.path(), project.scratch / "moved");
        project.write("airlock.toml", "");
        VERIFY_FAILS(project.exec("true"), 1, "no running VM");
        VERIFY_PRINTS(project.detach("exec cat"), "project-2\n");
        VERIFY_FAILS(project.exec("cat /file"), 1, "No such file");
        VERIFY_PRINTS(project.airlockIn(project.scratch / "moved", {"exec", "cat", "/file"}), "old\n");

        // Its disk comes back where it is now.
        remove_all(project.scratch / "moved/.airlock");
        VERIFY_FAILS(project.airlock({"stop", "project"}), 0, "stopped");
        VERIFY_PRINTS(project.airlockIn(project.scratch / "moved", {"start", "--", "cat", "/file"}), "old\n");
    }

    void aHomeThatCannotBeWrittenStopsNothingAndAnotherHomeStartsNoSecondVm() {
        DetachedProject project;
        const auto home = project.environment.variables["HOME"];
        project.scratch.write("home/.airlock/run", "a file in the way");
        project.boot({});
        project.environment.variables["HOME"] = project.scratch / "other";
        VERIFY_PRINTS(project.exec("echo reached"), "reached\n");
        VERIFY_FAILS(project.start("true"), 1, "already running");
        project.environment.variables["HOME"] = home;
        VERIFY_FAILS(project.stop(), 0, "`airlock ls` will not list this sandbox");
    }

    void promisingMoreMemoryThanTheHostHasIsAWarning() {
        const uint64_t megabytes = (static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGE_SIZE)) >> 20;
        const DetachedProject project("vm.memory = '" + std::to_string(megabytes - 300) + " MB'\n");
        const auto other = project.scratch.write("other/airlock.toml", "").parent_path();
        const auto first = project.airlock({"start", "-d"});
        QVERIFY2(first.code == 0 && !first.err.contains("of memory"), first.report());
        VERIFY_FAILS(project.airlockIn(other, {"start", "--", "true"}), 0,
                     "Together with project, this sandbox may use");
        QCOMPARE(project.airlock({"stop"}).code, 0);
        const auto alone = project.airlockIn(other, {"start", "--", "true"});
        QVERIFY2(alone.code == 0 && !alone.err.contains("of memory"), alone.report());
    }
};

QTEST_GUILESS_MAIN(DetachTest)
#include "detach_test.moc"
