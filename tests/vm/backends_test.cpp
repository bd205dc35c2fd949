// KVM, in a nested VM, and arm64, emulated.
#include "tests/vm/round_trip.h"

#include <QDir>
#include <QTest>

using namespace airlock::test;
namespace fs = std::filesystem;

class BackendsTest : public QObject {
    Q_OBJECT
    MockSite site;

private Q_SLOTS:
    void thePackageUsesKvmInsideAnAirlock() {
        Internet internet;
        Project outer("[vm]\nkvm = true\nharden = false\ncpus = 2\nmemory = '3 GB'\n" +
                      internet.publishDebian("debian"));
        site.introduce(outer);
        const QDir dist(sourceDirectory() / "dist");
        fs::copy_file(dist.entryInfoList({"airlock-*-x86_64", "airlock-*-aarch64"}).at(0).filesystemFilePath(),
                      outer.path() / "airlock");
        outer.write("inner.toml", "mounts.notes = {source = '~/notes', target = '/notes'}\nvm = {image = "
                                  "'builtin:base', accel = 'hardware', cpus = 1, memory = '512 MB'}\n" +
                                      denyByDefault + "rules.api.allow = ['api.mock.test']\n");
        outer.boot();
        VERIFY_PRINTS(outer.exec("mkdir -p /airlock/disk/inner ~/notes; cp airlock /usr/local/bin; cp inner.toml "
                                 "/airlock/disk/inner/airlock.toml; printf 'note ' >~/notes/note"),
                      "");
        VERIFY_HOLDS(outer.exec("airlock doctor --json").out, "\"accel\": \"hardware\"");
        const auto inner = "dmesg | grep -o 'Hypervisor detected: KVM'; cat /notes/note; echo back >file;" +
                           statusOf("api.mock.test") + statusOf("other.mock.test");
        VERIFY_PRINTS(outer.airlock({"exec", "-w", "/airlock/disk/inner", "-e", "DOCKER_HOST=unix:///none", "airlock",
                                     "start", "-q", "--", "sh", "-c", inner}),
                      "Hypervisor detected: KVM\nnote 200 403 ");
        VERIFY_PRINTS(outer.exec("cat /airlock/disk/inner/file"), "back\n");
    }

    void theArm64GuestBoots() {
        // The image claims the host's platform, as no other is pulled.
        TestRegistry registry;
        const TestLayer links{
            .entries = {{"bin", "usr/bin", TarEntry::Type::Symlink}, {"lib", "usr/lib", TarEntry::Type::Symlink}}};
        const auto files = builtInstallation().prefix / "arm64/share/airlock";
        Project project;
        QCOMPARE(roundTrip(project, site,
                           "[vm]\naccel = 'emulated'\nkernel = '" + (files / "vmlinux").string() + "'\ninitramfs = '" +
                               (files / "initramfs.cpio").string() + "'\n" +
                               imageConfig(registry.push("arm:1", {{debianLayer("arm64"), links}}))),
                 "aarch64\n");
    }
};

QTEST_GUILESS_MAIN(BackendsTest)
#include "backends_test.moc"
