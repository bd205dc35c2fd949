// The files of dist/, as an ordinary user, on clean systems that see neither the checkout nor the toolchain.
#include "tests/support/processes.h"
#include "tests/support/x_server.h"
#include "tests/vm/round_trip.h"

#include <QDir>
#include <QTest>

#include "tests/vm/real_agents/agent_project.h"
#include <csignal>

using namespace airlock::test;
namespace fs = std::filesystem;

class PackagesTest : public QObject {
    Q_OBJECT
    Internet internet;
    MockSite site;
    Vendors vendors;
    Scratch systems;
    const fs::path dist = sourceDirectory() / "dist";

    fs::path package(const char* pattern) const { return dist / QDir(dist).entryList({pattern}).at(0).toStdString(); }

    /// From now on airlock runs in that system, which has only the project and its home besides.
    static void enter(Project& project, const fs::path& system, const fs::path& trustedRoot) {
        project.wrapper = {"bwrap",
                           "--die-with-parent",
                           "--unshare-user",
                           "--ro-bind",
                           system,
                           "/",
                           "--dev",
                           "/dev",
                           "--bind",
                           "/proc",
                           "/proc",
                           "--tmpfs",
                           "/tmp",
                           "--bind",
                           project.scratch.path(),
                           project.scratch.path(),
                           "--ro-bind",
                           trustedRoot,
                           trustedRoot};
    }

    Outcome install(Project& project, std::vector<std::string> arguments) const {
        arguments.insert(arguments.begin(), {"sh", dist / "install.sh"});
        project.program = project.scratch / "home/.local/bin/airlock";
        return Run(project.command(arguments)).finish();
    }

    /// Opens the app, and types in the terminal of the sandbox that it boots.
    static void useTheApp(Project& project, const fs::path& program, bool underWayland) {
        const XServer display;
        project.write("airlock.toml", "");
        remove(project.path() / "typed.txt");
        project.environment.variables["DISPLAY"] = qgetenv("DISPLAY").toStdString();
        project.environment.variables["XDG_RUNTIME_DIR"] = project.scratch.path();
        project.environment.variables["LC_ALL"] = "C.UTF-8";
        project.program = program;
        const auto withX = project.environment;
        std::optional<Run> compositor;
        if (underWayland) {
            // Weston shows itself in an X window, which takes the keys. The app is not told of X.
            compositor.emplace(
                project.command({"weston", "--backend=x11", "--renderer=pixman", "--shell=kiosk", "--socket=wayland",
                                 "--width=1280", "--height=800", "--no-config", "--log=/dev/null"}));
            QVERIFY(eventually([&] { return exists(project.scratch / "wayland"); }));
            project.environment.variables.erase("DISPLAY");
            project.environment.variables["WAYLAND_DISPLAY"] = "wayland";
        }
        auto app = project.launch({project.path()});
        project.environment = withX;
        // No window manager gives it the keyboard, so each try finds the window that is shown, and clicks in it.
        // Weston's has no name, and gets the keys by lying under the pointer.
        const std::string point =
            underWayland ? "mousemove"
                         : "search --onlyvisible --name 'project.*airlock' windowfocus mousemove --window %1";
        // The shell may get only the end of a line, so no end of it names a program.
        const auto script = "xdotool " + point + " 900 650 click 1 && xdotool type 'touch typed.txt\n'";
        const bool hasTyped = eventually(
            [&] {
                Run(project.command({"sh", "-c", script})).finish();
                return exists(project.path() / "typed.txt");
            },
            patience);
        for (const pid_t process : descendantsOf(app.id())) {
            if (commandLineOf(process).contains("programs/airlock-gui")) kill(process, SIGTERM);
        }
        const auto outcome = app.finish();
        QVERIFY2(hasTyped && outcome.code == 0 && !outcome.err.contains("qrc:"), outcome.report());
    }

private Q_SLOTS:
    void initTestCase_data() {
        QTest::addColumn<QString>("suite");
        QTest::newRow("Debian 12") << "bookworm";
        QTest::newRow("Debian 13") << "trixie";
    }

    void initTestCase() {
        for (const std::string suite : {"bookworm", "trixie"}) {
            fs::create_directories(systems / suite / "dev");
            runTool({"tar", "-xf", builtInstallation().prefix / "fixtures" / ("clean-" + suite + ".tar"),
                     "--exclude=./dev", "-C", systems / suite});
            fs::copy_file(package("*.deb"), systems / suite / "airlock.deb");
        }
    }

    void theSingleFileRunsAndIsUpgradedUnderARunningVm() {
        QFETCH_GLOBAL(QString, suite);
        Project project;
        QCOMPARE(install(project, {}).code, 0);
        enter(project, systems / suite.toStdString(), site.ca.root);
        roundTrip(project, site);
        VERIFY_HOLDS(project.airlock({"doctor"}).out, "the helpers run in a jail");
        QCOMPARE(runTool({"find", project.scratch / "home/.cache/airlock/programs", "-name", "libQt6Gui*", "-o",
                          "-name", "libX*"}),
                 "");

        project.boot();
        QCOMPARE(install(project, {"--distroless"}).code, 0);
        VERIFY_PRINTS(project.exec("curl --version >/dev/null && echo alive"), "alive\n");
        QCOMPARE(project.stop().code, 0);
        VERIFY_FAILS(project.start("true"), 2, "Set vm.kernel and vm.initramfs");
        for (const char* file : {"vmlinux", "initramfs.cpio"})
            fs::copy_file(builtInstallation().dataDirectory() / file, project.scratch / "home" / file);
        roundTrip(project, site, "vm = {kernel = '~/vmlinux', initramfs = '~/initramfs.cpio'}\n");
    }

    void theTarballRunsFromAnywhere() {
        QFETCH_GLOBAL(QString, suite);
        Project project;
        const auto bin = project.scratch / "my tools/bin";
        project.environment.variables["AIRLOCK_INSTALL_DIR"] = bin;
        QCOMPARE(install(project, {"--desktop", "file://" + dist.string()}).code, 0);
        QCOMPARE(runTool({"desktop-file-validate", bin / "../share/applications/airlock.desktop"}), "");
        project.program = bin / "airlock";
        enter(project, systems / suite.toStdString(), site.ca.root);
        roundTrip(project, site);
        VERIFY_HOLDS(project.airlock({"ssh-config"}).out, "ProxyCommand"); // airlock-ssh makes a key, with libssh
        for (const bool underWayland : {false, true}) useTheApp(project, bin / "airlock-gui", underWayland);
    }

    void theDebInstallsAndPullsAnImage() {
        QFETCH_GLOBAL(QString, suite);
        const auto root = systems / suite.toStdString();
        runTool({"bwrap", "--unshare-user", "--uid", "0", "--gid", "0", "--bind", root, "/", "--dev", "/dev",
                 "--setenv", "PATH", "/usr/sbin:/usr/bin", "dpkg", "-i", "/airlock.deb"});
        runTool({"appstreamcli", "validate", "--no-net", "--override=url-homepage-missing=info",
                 root / "usr/share/metainfo/dev.airlock.airlock.metainfo.xml"});
        VERIFY_HOLDS(systems.read(root / "usr/share/doc/airlock/SOURCES"), "\nqemu 1:");
        Project project;
        project.program = "/usr/bin/airlock";
        enter(project, systems / suite.toStdString(), site.ca.root);
        useTheApp(project, "/usr/bin/airlock-gui", false);
        project.program = "/usr/bin/airlock";
        QCOMPARE(project.airlock({"rm", "-f"}).code, 0);
        roundTrip(project, site, internet.publishDebian("debian"));
    }

    void theKeyringWorksWithoutTheHostsLibsecret() {
        QFETCH_GLOBAL(QString, suite);
        Project project;
        QCOMPARE(install(project, {}).code, 0);
        project.scratch.write("home/.airlock/settings.toml", "vault.storage = 'keyring'\n");
        const auto bus = project.scratch.write(
            "bus.conf", "<busconfig><type>session</type><listen>unix:path=" + (project.scratch / "bus").string() +
                            "</listen><policy context='default'><allow send_destination='*'/>"
                            "<allow receive_sender='*'/><allow own='*'/></policy></busconfig>");
        const std::string withKeyring = R"(printf password | gnome-keyring-daemon --unlock -c secrets >/dev/null 2>&1
until dbus-send --print-reply --dest=org.freedesktop.secrets /org/freedesktop/secrets \
    org.freedesktop.Secret.Service.ReadAlias string:default 2>&1 | grep -q collection; do sleep 0.1; done
exec "$@"
)";
        enter(project, systems / suite.toStdString(), site.ca.root);
        project.wrapper.insert(project.wrapper.begin(),
                               {"dbus-run-session", "--config-file", bus, "--", "sh", "-c", withKeyring, "sh"});
        VERIFY_PRINTS(project.airlock({"secrets", "add", "TOKEN", "--stdin", "--yes"}, "kept"), "");
        VERIFY_HOLDS(project.airlock({"secrets", "list"}).out, "TOKEN");
    }

    void eachPackageRunsARealAgent_data() {
        QTest::addColumn<std::string>("kind");
        for (const char* kind : {"single file", "tarball", "deb"}) QTest::newRow(kind) << std::string(kind);
    }

    /// After theDebInstallsAndPullsAnImage, which leaves the package installed.
    void eachPackageRunsARealAgent() {
        QFETCH_GLOBAL(QString, suite);
        QFETCH(const std::string, kind);
        AgentProject project(vendors, "OPENAI_API_KEY");
        project.program = "/usr/bin/airlock";
        if (kind == "single file") QCOMPARE(install(project, {}).code, 0);
        if (kind == "tarball") QCOMPARE(install(project, {"--desktop"}).code, 0);
        project.environment.variables.erase("XDG_CACHE_HOME"); // so each package downloads the agent itself
        // The clean system has no git to read ~/.gitconfig with.
        for (const std::string role : {"AUTHOR", "COMMITTER"}) {
            project.environment.variables["GIT_" + role + "_NAME"] = "Host User";
            project.environment.variables["GIT_" + role + "_EMAIL"] = "host@mock.test";
        }
        enter(project, systems / suite.toStdString(), vendors.internet.ca.root);

        const auto outcome = project.complete({"run", "codex", "--", "exec", "Add a greeting"});
        QVERIFY2(outcome.code == 0 && outcome.out.contains("The turn is complete."), outcome.report());
        VERIFY_HOLDS(project.airlock({"diff"}).out, "greeting.txt");
        QVERIFY(!project.variableInCommand("NODE_EXTRA_CA_CERTS").empty());
        project.wrapper.clear();
        QCOMPARE(project.git({"log", "--format=%s"}), "Add a greeting\n");
        QVERIFY(!project.read(".git/environments").contains(vendors.internet.token));
    }

    void badDownloadsAndAReadOnlyCacheAreNamed() {
        Project project;
        const auto name = package("*-distroless").filename();
        project.write("mirror/SHA256SUMS", project.read(dist / "SHA256SUMS"));
        fs::copy_file(dist / name, project.path() / "mirror" / name);
        fs::resize_file(project.path() / "mirror" / name, 1 << 20);
        VERIFY_FAILS(install(project, {"--distroless", "mirror"}), 1, "cut short");
        QVERIFY(!fs::exists(project.program));
        project.environment.variables["AIRLOCK_VERSION"] = "v99.0";
        VERIFY_FAILS(install(project, {}), 1, "version v99.0");

        project.program = project.path() / "mirror" / name;
        VERIFY_FAILS(project.airlock({"--version"}), 1, "cut short");
        project.program = dist / name;
        project.environment.variables["XDG_CACHE_HOME"] = "/usr/cache";
        VERIFY_FAILS(project.airlock({"--version"}), 1, "cannot write to /usr/cache");
    }
};

QTEST_GUILESS_MAIN(PackagesTest)
#include "packages_test.moc"
