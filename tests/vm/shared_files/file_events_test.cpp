// What the host changes raises inotify events in the guest.

#include "tests/support/processes.h"
#include "tests/vm/internet.h"
#include "tests/vm/shared_files/shared_project.h"

#include <QTest>

#include <csignal>

using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

/// inotifywait in the guest. It also watches ./marks, in which a new file ends each stretch of events.
class Watch {
public:
    Watch(const SharedProject& project, const std::string& arguments) : project(project), run(start(arguments)) {
        run.await("Watches established.\n");
        taken = run.output().size();
    }

    /// Those since the last call.
    std::string events() {
        static int marks = 0;
        const auto name = "marks/" + std::to_string(++marks);
        create_directory(project.path() / name);
        const auto line = "CREATE,ISDIR " + name + "\n";
        run.await(line);
        const auto end = run.output().find(line);
        return run.output().substr(taken, end - std::exchange(taken, end + line.size()));
    }

private:
    Run start(const std::string& arguments) const {
        create_directories(project.path() / "marks");
        return project.launch({"exec", "sh", "-c",
                               "inotifywait -m -e create,delete,modify,attrib,close_write,move,delete_self,move_self "
                               "--format '%e %w%f' " +
                                   arguments + " marks 2>&1"});
    }

    const SharedProject& project;
    Run run;
    size_t taken = 0;
};

const std::string written = "CLOSE_WRITE,CLOSE ";

} // namespace

class FileEventsTest : public QObject {
    Q_OBJECT
    Internet internet;
    std::optional<SharedProject> shared;
    Run* airlock = nullptr;
    std::string debian;

private Q_SLOTS:
    void initTestCase() {
        debian = internet.publishDebian("debian");
        shared.emplace(debian + "[mask.m]\npaths = ['**/*.pem', 'masked/secret']\n");
        shared->write("airlock.local.toml", "vm.harden = false\n");
        airlock = &shared->boot();
    }

    void eachChangeRaisesItsEventOnceWhoeverMakesIt() {
        const std::vector<std::pair<std::string, std::string>> changes{
            {"echo a >f", "CREATE w/f\nMODIFY w/f\n" + written + "w/f\n"},
            {"echo b >>f", "MODIFY w/f\n" + written + "w/f\n"},
            {"chmod 600 f", "ATTRIB w/f\n"},
            {"mv f g", "MOVED_FROM w/f\nMOVED_TO w/g\n"},
            {"ln -s g l; ln g h", "CREATE w/l\nCREATE w/h\n"},
            {"mv g sub/g", "MOVED_FROM w/g\nMOVED_TO w/sub/g\n"},
            {"rm l h sub/g", "DELETE w/l\nDELETE w/h\nDELETE w/sub/g\n"},
            {"mkdir d; rmdir d", "CREATE,ISDIR w/d\nDELETE,ISDIR w/d\n"}};
        create_directories(shared->path() / "w/sub");
        Watch watch(*shared, "w w/sub");
        for (const auto& [script, expected] : changes) {
            shared->onHost("cd w; " + script);
            QCOMPARE(watch.events(), expected);
        }
        for (const auto& [script, expected] : changes) {
            VERIFY_PRINTS(shared->exec("cd w; " + script), "");
            QCOMPARE(watch.events(), expected);
        }
    }

    void aWatchedFileHearsOfItsChangesEvenOnceTheCachesAreDropped() {
        shared->write("single/file", "old");
        Watch watch(*shared, "single/file");
        VERIFY_PRINTS(shared->exec("for n in 1 2 3; do echo 2 >/proc/sys/vm/drop_caches; done"), "");
        shared->onHost("echo more >>single/file");
        QCOMPARE(watch.events(), "MODIFY single/file\n" + written + "single/file\n");
        shared->onHost("cd single; mv file moved; echo more >>moved");
        QCOMPARE(watch.events(), "MOVE_SELF single/file\nMODIFY single/file\n" + written + "single/file\n");
        shared->onHost("cd single; echo new >draft; mv draft moved");
        QCOMPARE(watch.events(), "ATTRIB single/file\nDELETE_SELF single/file\n");
    }

    void aDirectoryIsFollowedThroughARename() {
        create_directories(shared->path() / "moves/a/deep");
        Watch watch(*shared, "-r moves");
        auto inside = shared->launch({"exec", "sh", "-c", "cd moves/a/deep; echo up; read -r go; /bin/pwd -P"});
        inside.await("up\n");
        shared->onHost("mv moves/a moves/b");
        QCOMPARE(watch.events(), "MOVED_FROM,ISDIR moves/a\nMOVED_TO,ISDIR moves/b\nMOVE_SELF moves/b/\n");
        shared->onHost("ln -s x moves/b/deep/l");
        QCOMPARE(watch.events(), "CREATE moves/b/deep/l\n");
        VERIFY_PRINTS(inside.finish(), "up\n" + shared->path().string() + "/moves/b/deep\n");
    }

    void maskedNamesRaiseNothingAndOddOnesArriveWhole() {
        create_directories(shared->path() / "masked/open");
        Watch watch(*shared, "-r masked");
        shared->onHost("cd masked; echo >key.pem; echo >secret/key; mv open secret/open; echo >secret/open/key");
        QCOMPARE(watch.events(), "MOVED_FROM,ISDIR masked/open\nMOVE_SELF masked/open/\n");
        for (const auto& name : {std::string(255, 'n'), std::string("a b\n\x1b[2J\xff*$(x)")}) {
            fs::create_symlink("target", shared->path() / "masked" / name);
            QCOMPARE(watch.events(), "CREATE masked/" + name + "\n");
        }
    }

    void nodeRestartsForEachWayToSave() {
        shared->write("app/main.js", "console.log(require('./word.js'))");
        shared->write("app/word.js", "module.exports = 'first'");
        auto node = shared->launch({"exec", "node", "--watch", "app/main.js"});
        node.await("first\nCompleted");
        shared->write("app/word.js", "module.exports = 'in place'");
        node.await("in place\nCompleted");
        fs::rename(shared->write("app/draft", "module.exports = 'renamed'"), shared->path() / "app/word.js");
        node.await("renamed\nCompleted");
    }

    void aLargeCheckoutAndAnOverflowLeaveTheViewCorrect() {
        for (int number = 0; number < 10'000; ++number)
            shared->write("tree/" + std::to_string(number / 100) + "/" + std::to_string(number), "one\n");
        QCOMPARE(
            shared->onHost(
                "cd tree; git init -q -b one; git config gc.auto 0; git add .; git commit -qm one; git switch -qc two;"
                "for f in [1-9]*/*; do echo second >$f; done; git rm -qr 0; git commit -qam two"),
            "");
        const auto view = "cd tree; find [0-9]* -type f -printf '%p %s %T@\\n' | LC_ALL=C sort | cksum";
        VERIFY_PRINTS(shared->exec(view), shared->onHost(view));
        Watch watch(*shared, "tree/1");
        shared->onHost("cd tree; git switch -q one");
        QVERIFY(watch.events().contains("CREATE tree/1/199\n"));
        VERIFY_PRINTS(shared->exec(view), shared->onHost(view));

        // While airlock is suspended, more events come than the guard keeps.
        kill(serviceOf(*airlock), SIGSTOP);
        shared->onHost("cd tree; echo lost event >>1/100; for n in $(seq 12); do touch [2-9]*/*; done");
        kill(serviceOf(*airlock), SIGCONT);
        VERIFY_HOLDS(watch.events().substr(0, 100'000), "Q_OVERFLOW");
        VERIFY_PRINTS(shared->exec(view), shared->onHost(view));
    }

    void anOverflowOfTheHostsOwnQueueLeavesTheViewCorrect() {
        shared->write("flood/last", "");
        VERIFY_PRINTS(shared->exec("stat -c %s flood/last"), "0\n");
        std::vector<pid_t> guards;
        std::ranges::copy_if(descendantsOf(airlock->id()), std::back_inserter(guards), [&](pid_t process) {
            return shared->read("/proc/" + std::to_string(process) + "/comm") == "airlock-guard\n";
        });
        QVERIFY(!guards.empty());
        for (const pid_t guard : guards) kill(guard, SIGSTOP);
        shared->onHost(
            "cd flood; seq $(cat /proc/sys/fs/inotify/max_queued_events) | sed 's/.*/a b/' | xargs touch; echo >last");
        for (const pid_t guard : guards) kill(guard, SIGCONT);
        VERIFY_SOON(shared->exec("stat -c %s flood/last").out, "1\n");
    }

    void pastALimitOfInotifyThereIsOneWarningAndTheViewStaysCorrect_data() {
        QTest::addColumn<std::string>("limit");
        QTest::addColumn<std::string>("value");
        QTest::newRow("watches") << std::string("watches") << std::string("10");
        QTest::newRow("instances") << std::string("instances") << std::string("0");
    }
    void pastALimitOfInotifyThereIsOneWarningAndTheViewStaysCorrect() {
        QFETCH(const std::string, limit);
        QFETCH(const std::string, value);
        SharedProject project("mounts.other = {source = '~/other', target = '/other'}\n");
        for (int number = 0; number < 30; ++number) {
            project.write("tree/" + std::to_string(number) + "/f", "1");
            project.scratch.write("home/other/" + std::to_string(number) + "/f", "1");
        }
        project.wrapper = {"unshare",
                           "--user",
                           "--map-current-user",
                           "--keep-caps",
                           "sh",
                           "-ec",
                           "echo " + value + " >/proc/sys/user/max_inotify_" + limit +
                               R"(; exec setpriv --inh-caps=-all --ambient-caps=-all "$@")",
                           "sh"};
        project.boot({});
        const auto* sizes = "stat -c %s tree/*/f /other/*/f | uniq";
        VERIFY_PRINTS(project.exec(sizes), "1\n");
        project.onHost("for f in tree/*/f ~/other/*/f; do echo 22 >$f; done");
        QVERIFY(eventually([&] { return project.exec(sizes).out == "3\n"; }));
        const auto outcome = project.stop();
        QVERIFY2(QString::fromStdString(outcome.err).count(("sysctl fs.inotify.max_user_" + limit).c_str()) == 1,
                 outcome.report());
    }
};

QTEST_GUILESS_MAIN(FileEventsTest)
#include "file_events_test.moc"
