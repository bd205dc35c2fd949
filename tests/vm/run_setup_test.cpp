// What `airlock run` asks, and what it remembers: keys, and the config of a project that has none.
#include "tests/support/service.h"
#include "tests/vm/internet.h"
#include "tests/vm/repository.h"

#include <QTest>

using namespace airlock::test;
namespace fs = std::filesystem;

class RunSetupTest : public QObject {
    Q_OBJECT

    Internet internet;

    static void answer(Run& run, std::string_view question, const std::string& text) {
        run.await(question);
        run.send(text + "\r");
    }

    /// It fails after the config's questions, so it needs no VM.
    static Run runWithoutBooting(const Repository& project) {
        return project.launch({"run", "shell", "--offline", "--image", "absent.mock.test/image"}, Window{});
    }

private Q_SLOTS:
    void theGeneratedConfigKeepsTheSandboxsDependenciesOffTheHost() {
        const Repository project;
        project.write("package.json", "{}");
        project.write("node_modules/hosts", "");
        const auto outcome = project.airlock({"run", "shell", "--", "echo >node_modules/guests; ls node_modules"});
        VERIFY_PRINTS(outcome, "guests\n");
        VERIFY_HOLDS(outcome.err, "The sandbox gets its own node_modules");
        QCOMPARE(project.onHost("ls node_modules"), "hosts\n");
    }

    void aMissingKeyIsAskedForAndSavedWithNoKeyring() {
        Repository project("[network.hosts]\n" + route("api.mock.test", internet.api.port));
        project.environment.variables.erase("SHELL_KEY");
        project.environment.variables["SSL_CERT_FILE"] = internet.ca.root;
        project.scratch.write("home/.airlock/settings.toml", "# Mine.\ntrust = 'required'\n");
        const std::string script = "curl -s -H \"Authorization: Bearer $SHELL_KEY\" https://api.mock.test/user";
        auto run = project.launch({"run", "shell", "--", script}, Window{});
        answer(run, "Choose 1 to 2", "");
        answer(run, "Paste your SHELL_KEY", "export KEY=" + internet.token);
        answer(run, "does not look like a key", "1");
        run.send(" " + internet.token + " \r");
        answer(run, "encrypted with a passphrase", "");
        answer(run, "Passphrase for the new vault", "open");
        answer(run, "Type it again", "open");
        const auto outcome = run.finish();
        VERIFY_HOLDS(outcome.out, "welcome");
        VERIFY_HOLDS(project.scratch.read("home/.airlock/settings.toml"), "# Mine.\ntrust = 'required'\n");
        QVERIFY(!project.scratch.read("home/.airlock/vault.default.enc.json").contains(internet.token));

        project.environment.variables["AIRLOCK_VAULT_PASSPHRASE"] = "open";
        VERIFY_PRINTS(project.run(script), "welcome\n");
    }

    void theAgentsOwnLoginOpensItsHostsAndIsRemembered() {
        Repository project("[network.hosts]\n" + route("login.mock.test", internet.api.port));
        project.environment.variables.erase("SHELL_KEY");
        project.environment.variables["SSL_CERT_FILE"] = internet.ca.root;
        auto run = project.launch({"run", "shell", "--", "echo key$SHELL_KEY."}, Window{});
        answer(run, "Choose 1 to 2", "2");
        VERIFY_HOLDS(run.finish().out, "key.");
        VERIFY_PRINTS(project.run(statusOf("login.mock.test")), "401 ");
    }

    void theConfigNeverWidensWithoutAsking() {
        const Repository project;
        project.write("pyproject.toml", "");
        const auto isAllowed = [&](const char* host) { return project.airlock({"check", host}).code == 0; };
        VERIFY_PRINTS(project.run("echo {} >package.json; touch Cargo.toml"), "");
        VERIFY_PRINTS(project.run(statusOf("www.npmjs.org")), "403 ");
        QVERIFY(isAllowed("pypi.org") && !isAllowed("www.npmjs.org") && !isAllowed("crates.io"));

        auto run = runWithoutBooting(project);
        answer(run, "now has a Cargo.toml", "");
        answer(run, "now has a package.json", "y");
        run.finish();
        QVERIFY(isAllowed("www.npmjs.org") && !isAllowed("crates.io"));
        QVERIFY(!runWithoutBooting(project).finish().out.contains("now has"));
    }

    void neitherAnOptionNorASmallPersonalFileShapesTheGeneratedConfig() {
        const Repository project("", "");
        project.write("package.json", "{}");
        project.write("airlock.local.toml", "vm.cpus = 1\n");
        project.airlock({"run", "shell", "--offline", "--image", "absent.mock.test/image", "--policy", "deny-always"});
        const auto shown = project.airlock({"show"}).out;
        for (const char* part : {"Image:    node:lts", "Policy:   deny-by-default", "debian-packages"})
            VERIFY_HOLDS(shown, part);
    }

    void withNoRegistryItRunsOnTheBuiltInImageAndInitKeepsThat() {
        const Repository project("", "");
        project.write("package.json", "{}");
        VERIFY_FAILS(project.airlock({"run", "shell", "--offline", "--", "touch /installed"}), 0,
                     "Cannot get the image node:lts");
        QCOMPARE(project.airlock({"init"}).code, 0);
        VERIFY_HOLDS(project.read("airlock.toml"), "presets = [\"debian\", \"nodejs\"]");
        VERIFY_PRINTS(project.airlock({"run", "shell", "-q", "--offline", "--", "ls /installed"}), "/installed\n");
    }

    void gitHubIsOfferedOnceWhenARemoteIsThere_data() {
        QTest::addColumn<QByteArray>("url");
        QTest::addColumn<QByteArray>("reply");
        QTest::newRow("SSH, accepted") << QByteArray("git@github.com:org/repo.git") << QByteArray("y");
        QTest::newRow("HTTPS, declined") << QByteArray("https://me@GitHub.com/org/repo") << QByteArray("n");
        QTest::newRow("another host") << QByteArray("https://github.com.mock.test/github.com/x") << QByteArray();
    }
    void gitHubIsOfferedOnceWhenARemoteIsThere() {
        QFETCH(const QByteArray, url);
        QFETCH(const QByteArray, reply);
        const Repository project;
        project.write("airlock.toml", denyByDefault);
        project.onHost("git add -A; git commit -qm config; git remote add origin " + url.toStdString());
        project.airlock({"run", "shell", "--offline", "--image", "absent.mock.test/image"});
        QCOMPARE(project.airlock({"check", "github.com"}).code, 1);
        if (!reply.isEmpty()) {
            auto run = runWithoutBooting(project);
            answer(run, "Allow that for this project?", reply.toStdString());
            QVERIFY(!run.finish().out.contains("Grant these permissions"));
        }
        QVERIFY(!runWithoutBooting(project).finish().out.contains("Allow that"));
        QCOMPARE(project.airlock({"check", "github.com"}).code, reply == "y" ? 0 : 1);
        QCOMPARE(project.onHost("git status --porcelain"), "");
    }

    void storedProjectDataOpensWhole() {
        Repository project;
        project.environment.variables.erase("SHELL_KEY");
        project.run("true");
        const auto data = fs::directory_iterator(project.scratch / "home/.airlock/projects")->path();
        // The name is part of the format.
        QCOMPARE(data.filename().string(), "project-" + project.onHost("printf %s \"$PWD\" | sha256sum | head -c 32"));
        runTool({"tar", "-xf", sourceDirectory() / "tests/stored/project-data-1.tar", "-C", data});
        project.write("Cargo.toml", "");
        auto run = project.launch({"run", "shell", "--", "cat ~/.shell/history"}, Window{});
        const auto outcome = run.finish();
        VERIFY_HOLDS(outcome.out, "deny-by-default (nodejs, github)");
        VERIFY_HOLDS(outcome.out, "transcript");

        project.scratch.write(data / "project.json", R"({"version": 2})");
        VERIFY_FAILS(project.run("true"), 1, "newer airlock");
    }
};

QTEST_GUILESS_MAIN(RunSetupTest)
#include "run_setup_test.moc"
