// What differs between Cloud Hypervisor's versions.
#include "linux/vm/cloud_hypervisor.h"
#include "tests/support/errors.h"
#include "tests/support/scratch.h"
#include "tests/support/verify.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

namespace {

/// Why the back end refuses a program whose --version prints this. Empty if it does not.
std::string refusalOf(const std::string& printed) {
    const Scratch scratch;
    const auto standIn = scratch.write("bin/cloud-hypervisor", "#!/bin/sh\necho '" + printed + "'\n");
    permissions(standIn, std::filesystem::perms::owner_all);
    auto installation = builtInstallation();
    installation.searchPath = standIn.parent_path().string() + ":" + installation.searchPath;
    return errorOf([&] {
        makeBackend(installation)
            ->check(
                {.accelerated = true, .useCloudHypervisor = true, .kernel = installation.dataDirectory() / "vmlinux"});
    });
}

} // namespace

class CloudHypervisorTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aVersionThatGuessesTheDisksFormatIsRefused() {
        VERIFY_HOLDS(refusalOf("cloud-hypervisor v50.0.0"), "is version 50.0. Before 50.1");
        VERIFY_HOLDS(refusalOf("cloud-hypervisor v49.3-2-g2ffa2c05a"), "is version 49.3");
        VERIFY_HOLDS(refusalOf("something else"), "does not print its version");
        for (const char* version : {"v50.1", "v50.10.0", "v51.0.0", "100.0"})
            QCOMPARE(refusalOf(std::string("cloud-hypervisor ") + version), "");
    }

    void nestedIsLeftOutWhereItIsRejected() {
        using enum Architecture;
        QCOMPARE(cloudHypervisorCpus({.cpus = 2}, {50, 1}, Arm), "boot=2");
        QCOMPARE(cloudHypervisorCpus({.cpus = 2}, {51, 2}, Arm), "boot=2");
        QCOMPARE(cloudHypervisorCpus({.cpus = 2}, {52, 0}, Arm), "boot=2,nested=off");
        QCOMPARE(cloudHypervisorCpus({.cpus = 2}, {50, 1}, X86), "boot=2,nested=off");
        QCOMPARE(cloudHypervisorCpus({.cpus = 2, .nested = true}, {50, 1}, X86), "boot=2,nested=on");
    }
};

QTEST_GUILESS_MAIN(CloudHypervisorTest)
#include "cloud_hypervisor_test.moc"
