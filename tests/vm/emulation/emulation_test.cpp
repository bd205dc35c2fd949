// What virtio needs of an emulated CPU.
#include "engine/base/files.h"
#include "tests/support/processes.h"
#include "tests/support/project.h"
#include "tests/vm/emulation/counter.h"

#include <QDeadlineTimer>
#include <QFile>
#include <QTest>

using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

/// Maps the guest's counter from the RAM of our own QEMU, as a file server would. It lasts as long as `ram`.
Counter* findCounter(pid_t qemu, QFile& ram) {
    for (const auto& descriptor : airlock::childrenOf("/proc/" + std::to_string(qemu) + "/fd")) {
        std::error_code closed;
        if (read_symlink(descriptor, closed).string().contains("memory-backend-memfd")) ram.setFileName(descriptor);
    }
    if (!ram.open(QFile::ReadWrite | QFile::Unbuffered)) return nullptr;
    for (qint64 offset = 0; offset < ram.size(); offset += sizeof(Counter)) {
        uint64_t first = 0;
        ram.seek(offset);
        ram.read(reinterpret_cast<char*>(&first), sizeof first);
        if (first == Counter::mark) return reinterpret_cast<Counter*>(ram.map(offset, sizeof(Counter)));
    }
    return nullptr;
}

} // namespace

class EmulationTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    // A locked instruction is also the barrier on which each virtio queue relies.
    void lockedInstructionsOfASingleCpuAreAtomicForTheHostToo() {
        const Project project("[vm]\naccel = 'emulated'\ncpus = 1\n");
        fs::copy_file(builtInstallation().prefix / "tests/vm/emulation/guest_counter", project.path() / "counter");
        auto sandbox =
            project.launch({"start", "-q", "--", "sh", "-c", "./counter; cat /sys/devices/system/cpu/possible"});
        sandbox.await("counting\n");
        QFile ram;
        auto* counter = findCounter(helperOf(sandbox, "qemu-system"), ram);
        QVERIFY(counter != nullptr);

        uint64_t hostsShare = 0;
        const uint64_t goal = counter->guestsShare + 5'000'000;
        const QDeadlineTimer deadline(patience);
        for (; counter->guestsShare < goal && !deadline.hasExpired(); ++hostsShare) ++counter->sum;
        counter->enough = true;
        sandbox.await("done\n");
        QVERIFY(counter->guestsShare >= goal);
        QCOMPARE(counter->sum.load(), hostsShare + counter->guestsShare);
        VERIFY_PRINTS(sandbox.finish(), "counting\ndone\n0\n"); // and the guest knows of one CPU only
    }
};

QTEST_GUILESS_MAIN(EmulationTest)
#include "emulation_test.moc"
