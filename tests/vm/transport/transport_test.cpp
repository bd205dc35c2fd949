// The vsock transport on both sides, and a machine that cannot be had.
#include "engine/vm/machine.h"
#include "tests/vm/round_trip.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class TransportTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void theGuestServesOverVsock() {
        Project project;
        const auto initramfs = builtInstallation().prefix / "tests/vm/transport/vsock.cpio";
        VERIFY_HOLDS(roundTrip(project, MockSite(), "vm.initramfs = '" + initramfs.string() + "'\n"), "64");
    }

    void cloudHypervisorsHandshakeIsRetriedAndLosesNoByte() {
        const Scratch scratch;
        auto installation = builtInstallation();
        const auto standIn = scratch.write("bin/cloud-hypervisor",
                                           scratch.read(sourceDirectory() / "tests/vm/transport/cloud_hypervisor.py"));
        permissions(standIn, std::filesystem::perms::owner_all);
        installation.searchPath = standIn.parent_path().string() + ":" + installation.searchPath;
        const MachineSpec spec{.memory = 512 << 20,
                               .accelerated = true,
                               .useCloudHypervisor = true,
                               .kernel = installation.dataDirectory() / "vmlinux",
                               .initramfs = installation.dataDirectory() / "initramfs.cpio",
                               .disk = scratch.write("a, b/disk", ""),
                               .shares = {{"project", scratch / "bin"}}};
        auto io = kj::setupAsyncIo();
        const auto backend = makeBackend(installation);
        auto machine = backend->start(spec, io);
        const auto exchange = [&](kj::AsyncIoStream& stream) {
            std::string answer(8, '\0');
            stream.write("ping", 4)
                .then([&] { return stream.read(answer.data(), answer.size()); })
                .exclusiveJoin(machine->whenStopped().then(
                    [&](const std::string& how) { throw std::runtime_error(how + machine->lastOutput()); }))
                .wait(io.waitScope);
            return answer;
        };
        QCOMPARE(exchange(machine->controlStream()), "1024ping");
        QCOMPARE(exchange(machine->networkStream()), "1025ping");
    }

    void whatCannotBootNamesItsCause() {
        VERIFY_FAILS(Project("vm.backend = 'cloud-hypervisor'").start("true"), 1, "not on PATH");
        VERIFY_FAILS(Project("vm.kernel = 'airlock.toml'").start("true"), 1, "is not a kernel");

        Project project("vm.accel = 'hardware'");
        project.wrapper = {"bwrap", "--die-with-parent", "--bind", "/", "/", "--dev", "/dev"};
        VERIFY_FAILS(project.start("true"), 1,
                     "KVM not available: there is no working /dev/kvm. Turn on virtualization");

        // The same kernel, but with no file system of that name.
        auto kernel = project.read(builtInstallation().dataDirectory() / "vmlinux");
        const std::string name("erofs\0", 6);
        for (size_t at = 0; (at = kernel.find(name, at)) != kernel.npos;) kernel[at] = 'x';
        const Project lacking("vm.kernel = 'vmlinux'");
        lacking.write("vmlinux", kernel);
        VERIFY_FAILS(lacking.start("true"), 1, "the kernel does not support the file system erofs");
    }
};

QTEST_GUILESS_MAIN(TransportTest)
#include "transport_test.moc"
