// The limits that only a real VM shows, on both of their sides.
#include "tests/support/limits.h"
#include "tests/vm/network/peer_process.h"

#include <QTest>

#include <csignal>
#include <format>

using namespace airlock::test;

class VmLimitsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void ofMountedFolders() {
        const auto mount = [](size_t n) {
            const Project project;
            std::string config;
            for (size_t number = 0; number < n; ++number) {
                const auto name = std::to_string(number);
                config += "mounts.m" + name + " = {source = '~/" + name + "', target = '/m/" + name + "'}\n";
                project.scratch.write("home/" + name + "/file", "x");
            }
            project.write("airlock.toml", config);
            const auto outcome = project.start("cat /m/*/file");
            return outcome.out == std::string(n, 'x') ? "" : std::string(outcome.report());
        };
        // The last two each take another device's slot.
        for (const size_t count : {17, 18}) QCOMPARE(mount(count), "");
        VERIFY_LIMIT(19, "the limit is 19", mount);
    }

    void ofAFileThatGrowsWhileItIsKeptInStep() {
        VERIFY_LIMIT(32 << 20, "grown past the limit", [](size_t n) -> std::string {
            const Project project("mounts.one = {source = '~/file', target = '/file'}");
            const auto source = project.scratch.write("home/file", "");
            const auto outcome = project.airlock({"start", "--", "truncate", "-s", std::to_string(n), "/file"});
            return file_size(source) == n ? "" : outcome.report();
        });
    }

    void copiesOfFilesHaveNoLimitTogether() {
        const Project project;
        std::string config;
        for (const std::string name : {"a", "b", "c"}) {
            config += std::format("mounts.{0} = {{source = '~/{0}', target = '/m/{0}', read_only = true}}\n", name);
            resize_file(project.scratch.write("home/" + name, ""), 32 << 20);
        }
        project.write("airlock.toml", config);
        VERIFY_PRINTS(project.start("cat /m/* | wc -c"), std::to_string(96 << 20) + "\n");
    }

    void ofTheSearchForAConnectionsProcess() {
        // In hundreds of descriptors above the socket's.
        VERIFY_LIMIT(10, "unnamed", [](size_t n) {
            const Project project("network.policy = 'deny-always'");
            installPeer(project);
            project.start("for i in $(seq 10 " + std::to_string(n * 100) +
                          "); do eval \"exec $i</dev/null\"; done; exec ./peer exchange mock.test:7");
            const auto log = project.read(".airlock/sandbox/audit.jsonl");
            return !log.contains("mock.test") ? "not tried" : log.contains("\"peer\"") ? "" : "unnamed";
        });
    }

    void ofConnectionsThatWaitForTheHost() {
        const Project project("network.policy = 'deny-always'");
        installPeer(project);
        const auto* script = "echo up; until [ -e go ]; do sleep 0.1; done; ulimit -n 10000;"
                             "./peer crowd mock.test:7 >draft; mv draft waiting";
        auto run = project.launch({"start", "-q", "--", "sh", "-c", script});
        run.await("up");
        run.signal(SIGSTOP);
        project.write("go", "");
        QVERIFY(eventually([&] { return exists(project.path() / "waiting"); }, patience));
        run.signal(SIGCONT);
        QCOMPARE(project.read("waiting"), "8192\n");
        VERIFY_PRINTS(run.finish(), "up\n");
    }
};

QTEST_GUILESS_MAIN(VmLimitsTest)
#include "limits_test.moc"
