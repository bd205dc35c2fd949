// KVM, in a nested VM, and arm64, emulated. Each runs the suites for processes, files and connections.
// The cross-built host programs also boot a VM.
#include "tests/vm/round_trip.h"

#include <QDir>
#include <QTest>

using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

constexpr std::chrono::seconds suitePatience{1500};

fs::path suite(const std::string& name) {
    return builtInstallation().prefix / "tests/vm" / name;
}

void addSuites() {
    QTest::addColumn<std::string>("name");
    for (const char* name : {"process_test", "files_test", "network/connections_test"})
        QTest::newRow(name) << std::string(name);
}

/// The lines of a suite's output that say what went wrong.
std::string failuresIn(const Outcome& outcome) {
    const auto lines = QString::fromStdString(outcome.out + outcome.err).split('\n');
    std::string text;
    for (const auto& line : lines) text += line.startsWith("PASS") ? "" : line.toStdString() + "\n";
    return text.substr(0, 3500);
}

} // namespace

class BackendsTest : public QObject {
    Q_OBJECT
    MockSite site;
    Internet internet;
    Project outer;
    Scratch arm;

public:
    ~BackendsTest() noexcept override {}

private Q_SLOTS:
    void thePackageReportsKvmInsideAnAirlock() {
        // The suites run in the outer VM, from the paths that they have here.
        std::string config = "[vm]\nkvm = true\nharden = false\ncpus = 2\nmemory = '3 GB'\n[mounts]\n";
        const auto prefix = builtInstallation().prefix;
        std::error_code noRoot;
        const std::map<std::string, fs::path> shared{{"tests", prefix / "tests"},
                                                     {"root", canonical(prefix / "libexec/airlock/root", noRoot)}};
        for (const auto& [name, path] : shared) {
            if (!path.empty())
                config += name + " = {source = '" + path.string() + "', target = '" + path.string() +
                          "', read_only = true}\n";
        }
        outer.write("airlock.toml", config + internet.publishDebian("debian"));
        site.introduce(outer);
        const QDir dist(sourceDirectory() / "dist");
        runTool({"tar", "-xf", dist.entryInfoList({"airlock-*.tar.*"}).at(0).filesystemFilePath(), "-C", outer.path()});
        outer.write("inner.toml", "vm = {image = 'builtin:base', accel = 'hardware', cpus = 1, memory = '512 MB'}\n" +
                                      denyByDefault + "rules.api.allow = ['api.mock.test']\n");
        outer.boot();
        VERIFY_PRINTS(
            outer.exec("cp -a airlock /opt; mkdir /airlock/disk/inner; cp inner.toml /airlock/disk/inner/airlock.toml"),
            "");
        // One of the suites runs bubblewrap itself.
        VERIFY_PRINTS(outer.exec("cat >/usr/bin/bwrap; chmod 755 /usr/bin/bwrap",
                                 "#!/bin/sh\nexec /opt/airlock/libexec/airlock/bwrap \"$@\"\n"),
                      "");
        VERIFY_HOLDS(outer.exec("/opt/airlock/bin/airlock doctor --json").out, "\"accel\": \"hardware\"");
        const auto inner =
            "dmesg | grep -o 'Hypervisor detected: KVM';" + statusOf("api.mock.test") + statusOf("other.mock.test");
        VERIFY_PRINTS(outer.airlock({"exec", "-w", "/airlock/disk/inner", "-e", "DOCKER_HOST=unix:///none",
                                     "/opt/airlock/bin/airlock", "start", "-q", "--", "sh", "-c", inner}),
                      "Hypervisor detected: KVM\n200 403 ");
    }

    void thePackagePassesUnderKvm_data() { addSuites(); }
    void thePackagePassesUnderKvm() {
        QFETCH(const std::string, name);
        const auto outcome =
            outer
                .launch({"exec", "-w", "/", "setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups", "env",
                         "-i", "PATH=/usr/bin:/usr/sbin", "LC_ALL=C.UTF-8", "TMPDIR=/airlock/disk",
                         "AIRLOCK_TEST_PROGRAM=/opt/airlock/bin/airlock", "AIRLOCK_TEST_ACCEL=hardware",
                         "AIRLOCK_TEST_PATIENCE=900", "QTEST_FUNCTION_TIMEOUT=1000000", suite(name)})
                .finish(suitePatience);
        QVERIFY2(outcome.code == 0 && outcome.out.contains(" 0 failed, 0 skipped"), failuresIn(outcome).c_str());
    }

    void theOuterVmStops() { QCOMPARE(outer.stop().code, 0); }

    void theArm64GuestFetchesThroughTheProxy() {
        Project project;
        project.program = copyInstallation(arm.path(), builtInstallation().prefix / "arm64");
        QCOMPARE(roundTrip(project, site, "vm.accel = 'emulated'\n"), "aarch64\n");
    }

    void theArm64HostBootsAGuestOfItsOwn() {
        // qemu-user has no seccomp, so the cross-built programs run on an emulated arm64 system.
        std::string config = "[vm]\naccel = 'emulated'\nharden = false\ncpus = 2\nmemory = '3 GB'\n[mounts]\n";
        for (const std::string part : {"bin", "libexec", "share"}) {
            config += part + " = {source = '" + (builtInstallation().prefix / "arm64" / part).string() +
                      "', target = '/opt/airlock/" + part + "', read_only = true}\n";
        }
        Project host(config + internet.publishDebian("arm64"));
        host.program = arm / "bin/airlock";
        site.introduce(host);
        host.write("inner.toml", "vm = {image = 'builtin:base', accel = 'emulated', cpus = 1, memory = '512 MB'}\n" +
                                     denyByDefault + "rules.api.allow = ['api.mock.test']\n");
        host.write("inner.sh", "uname -m; echo back >file; touch airlock.toml 2>/dev/null && echo unprotected;" +
                                   statusOf("api.mock.test") + statusOf("other.mock.test"));
        host.write("host.sh", R"sh(set -e
export HOME=/airlock/disk/user DOCKER_HOST=unix:///none PATH=/opt/airlock/bin:/usr/bin:/usr/sbin
mkdir -p $HOME/project
cp inner.toml $HOME/project/airlock.toml
cp inner.sh $HOME/project
chown -R 1000:1000 $HOME
cd $HOME/project
setpriv --reuid=1000 --regid=1000 --clear-groups sh -ec 'airlock doctor >&2; airlock start -- sh inner.sh; cat file'
)sh");
        const auto outcome = host.launch({"start", "--", "sh", "host.sh"}).finish(suitePatience);
        VERIFY_PRINTS(outcome, "aarch64\n200 403 back\n");
        VERIFY_HOLDS(outcome.err, "the helpers run in a jail");
    }

    void theArm64GuestPasses_data() { addSuites(); }
    void theArm64GuestPasses() {
        QFETCH(const std::string, name);
        auto environment = arm.environment();
        environment.variables.insert(
            {{"LC_ALL", "C.UTF-8"},
             {"AIRLOCK_TEST_PROGRAM", arm / "bin/airlock"},
             {"AIRLOCK_TEST_ACCEL", "emulated"},
             {"AIRLOCK_TEST_PEER", builtInstallation().prefix / "arm64/tests/vm/network/network_peer"}});
        const auto outcome = Run(commandFor({suite(name)}, environment)).finish(suitePatience);
        QVERIFY2(outcome.code == 0 && outcome.out.contains(" 0 failed, 0 skipped"), failuresIn(outcome).c_str());
    }
};

QTEST_GUILESS_MAIN(BackendsTest)
#include "backends_test.moc"
