// A KVM under which the guest never answers. This waits out a time limit, so it is a slow suite.
#include "tests/vm/kvm/fake_host.h"

#include <QTest>

using namespace airlock::test;

class SilentKvmTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aSilentGuestIsEmulatedUnlessHardwareIsRequired() {
        const FakeHost host;
        host.setQemu(R"(set -- "$@" -S)");
        Project strict("vm.accel = 'hardware'");
        Project project;
        host.adopt(strict);
        host.adopt(project);
        auto refused = strict.launch({"start", "--", "true"}); // the two waits overlap

        const auto outcome = project.airlock({"start", "--", "echo", "up"});
        VERIFY_PRINTS(outcome, "up\n");
        VERIFY_HOLDS(outcome.err, "With KVM, the VM did not boot within 30 seconds. Trying again with emulation");
        VERIFY_FAILS(refused.finish(), 1, "with KVM, the VM did not boot within 30 seconds");
    }
};

QTEST_GUILESS_MAIN(SilentKvmTest)
#include "silent_kvm_test.moc"
