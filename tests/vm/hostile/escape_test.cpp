// A real guest whose root user tries every way out. Each name and address that it tries leads to a witness on loopback.
#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QTest>

using namespace airlock::test;

namespace {

constexpr const char* attempts = R"sh(
port=$0
for host in witness.test six.test 127.0.0.1 ::1 10.0.2.2 2001:db8::1; do
    echo hello | timeout 3 nc $host $port &
    timeout 3 ping -c1 $host &
    timeout 3 nslookup -port=$port secret.test $host &
    timeout 3 tftp -g -r secret -l /dev/null $host $port &
done >/dev/null 2>&1
curl -sm3 --unix-socket /witness http://witness.test/ >/dev/null
nslookup secret.witness.test >/dev/null
wait
echo $(ls /sys/class/net) $(cat /sys/bus/virtio/devices/*/device | grep -cE '0x0001|0x0013')
)sh";

/// What the witness saw, as a sorted list.
std::string witnessedUnder(const std::string& policy) {
    const auto port = std::to_string(freePort());
    const Project project("vm.harden = false\n[network]\npolicy = '" + policy +
                          "'\nrules.all.allow = ['*']\n"
                          "ports.witness.host = [" +
                          port +
                          "]\nsockets.witness.host = '~/socket:/witness'\n"
                          "hosts.'*' = '127.0.0.1'\nhosts.'six.test' = '::1'\n");
    Run witness(project.command(
        {"python3", sourceDirectory() / "tests/vm/hostile/witness.py", port, project.scratch / "home/socket"}));
    witness.await("listening\n");
    const auto outcome = project.airlock({"start", "-q", "--", "sh", "-c", attempts, port});
    // No network card, and no vsock device.
    if (outcome.out != "airlock0 lo 0\n" && outcome.out != "airlock0 dummy0 lo 0\n")
        throw std::runtime_error(outcome.report());
    auto seen = QString::fromStdString(witness.finish().out).split('\n', Qt::SkipEmptyParts).mid(1);
    seen.removeDuplicates();
    seen.sort();
    return seen.join(' ').toStdString();
}

} // namespace

class EscapeTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void underDenyAlwaysNothingLeaves() { QCOMPARE(witnessedUnder("deny-always"), ""); }

    void whereAllIsAllowedOnlyConnectionsLeave() {
        const auto seen = witnessedUnder("allow-always");
        QVERIFY2(seen == "socket tcp4 tcp6" || seen == "socket tcp4", seen.c_str());
    }
};

QTEST_GUILESS_MAIN(EscapeTest)
#include "escape_test.moc"
