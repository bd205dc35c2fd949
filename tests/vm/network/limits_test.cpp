// The limits of the guest's network that only a real VM shows, on both of their sides.
#include "tests/support/limits.h"
#include "tests/support/processes.h"
#include "tests/vm/network/peer_process.h"

#include <QTest>

#include <csignal>

using namespace airlock::test;

class NetworkLimitsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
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
        kill(serviceOf(run), SIGSTOP);
        project.write("go", "");
        QVERIFY(eventually([&] { return exists(project.path() / "waiting"); }, patience));
        kill(serviceOf(run), SIGCONT);
        QCOMPARE(project.read("waiting"), "8192\n");
        VERIFY_PRINTS(run.finish(), "up\n");
    }
};

QTEST_GUILESS_MAIN(NetworkLimitsTest)
#include "limits_test.moc"
