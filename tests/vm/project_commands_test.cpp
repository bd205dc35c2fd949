// The commands that need no VM: init, check and completions.
#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QTest>

using namespace airlock::test;

class ProjectCommandsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void initWritesACommentedConfigFromWhatItFinds() {
        const Project project;
        remove(project.path() / "airlock.toml");
        remove(project.scratch / "home/.airlock/config.toml");
        project.write("Cargo.toml", "");
        project.write("package.json", "{}");
        VERIFY_FAILS(project.airlock({"init", "--agent", "claude-code"}), 0, "based on Cargo.toml, package.json");
        const auto written = project.read("airlock.toml");
        for (const char* part :
             {"# This project", "\"rust\", \"nodejs\", \"claude-code\"]", "image = \"rust:1\"", "\"deny-by-default\""})
            VERIFY_HOLDS(written, part);
        QCOMPARE(project.airlock({"check", "index.crates.io"}).code, 0);
        VERIFY_FAILS(project.airlock({"init"}), 1, "exists already");
        QCOMPARE(project.read("airlock.toml"), written);
    }

    void theOriginalsCommandsAndFlagsWork() {
        Project project("packs.nodejs = {version = 1, args.node-version = 22}\n");
        VERIFY_HOLDS(project.airlock({"info"}).out, "nodejs: version 1, node-version = 22");
        QCOMPARE(project.airlock({"check", "example.com"}).code, 1);
        QCOMPARE(project.airlock({"check", "example.com", "--network", "allow-always"}).code, 0);
        VERIFY_HOLDS(project.airlock({"config"}).out, "[packs.nodejs.args]\nnode-version = 22\n");
        VERIFY_HOLDS(project.airlock({"config", "--resolved", "--format", "json"}).out,
                     "\"policy\": \"deny-by-default\"");
        project.write("airlock.toml", "vm.image = {name = 'app', resolution = 'podman'}");
        project.environment.variables["CONTAINER_HOST"] = "unix://" + (project.scratch / "podman.sock").string();
        VERIFY_FAILS(project.start("true"), 1, "start podman.socket");
    }

    void initProposesCachesThatHideNothingOfTheProjects() {
        const Project project;
        const auto proposed = [&](const char* script) {
            Run(project.command({"sh", "-ec", std::string("rm -f airlock.toml; ") + script})).finish();
            const auto said = project.airlock({"init"}).err;
            const auto written = project.read("airlock.toml");
            const auto table = written.find("[disk.cache.build]\n");
            return said.contains("gets its own") && table != written.npos ? written.substr(table + 19) : "none";
        };
        QCOMPARE(proposed("git init -q; touch go.mod"), "none");
        QCOMPARE(proposed("touch package.json Cargo.toml setup.py; mkdir target; touch target/ignored"),
                 "paths = [\"node_modules\", \"target\", \".venv\"]\n");
        QCOMPARE(proposed("echo name >.venv; git add target"), "paths = [\"node_modules\"]\n");
        QCOMPARE(proposed("echo \"disk.cache.own.paths = ['./node_modules']\" >airlock.local.toml"), "none");
    }

    void gitIgnoresThePersonalConfigAfterInit_data() {
        QTest::addColumn<QByteArray>("gitignore");
        QTest::newRow("none") << QByteArray();
        QTest::newRow("no final line break") << QByteArray("*.log");
        QTest::newRow("BOM and CRLF") << QByteArray("\xef\xbb\xbf*.log\r\n");
    }
    void gitIgnoresThePersonalConfigAfterInit() {
        QFETCH(const QByteArray, gitignore);
        const Project project;
        remove(project.path() / "airlock.toml");
        if (!gitignore.isEmpty()) {
            project.write(".gitignore", gitignore.toStdString());
            project.write("build.log", "");
        }
        project.write("airlock.local.toml", "");
        const auto staged = [&] {
            return Run(project.command({"sh", "-c", "rm -rf .git; git init -q; git add -A; git ls-files"})).finish();
        };
        VERIFY_HOLDS(staged().out, "airlock.local.toml");
        QCOMPARE(project.airlock({"init"}).code, 0);
        VERIFY_PRINTS(staged(), ".gitignore\nairlock.toml\n");
    }

    void showGivesTheConfigBeforeTheFirstStart() {
        const Project project("[network]\npolicy = 'deny-by-default'\nrules.api.allow = ['api.mock.test']\n");
        const auto shown = project.airlock({"show"});
        VERIFY_FAILS(shown, 1, "No project data");
        for (const char* part : {"Image:    builtin:base", "Policy:   deny-by-default", "api: allow api.mock.test"})
            VERIFY_HOLDS(shown.out, part);
        QVERIFY(!exists(project.path() / ".airlock"));
    }

    void checkNamesTheRuleAndItsFile() {
        const Project project(
            "[network]\npolicy = 'deny-by-default'\n[network.rules.api]\nallow = ['*.mock.test:443']\n");
        project.write("airlock.local.toml", "\n[network.rules.api]\ndeny = ['bad.mock.test']\n");
        const auto check = [&](const char* host) {
            const auto outcome = project.airlock({"check", host});
            return std::to_string(outcome.code) + " " + outcome.out;
        };
        const auto folder = project.path().string();
        QCOMPARE(check("https://A.mock.test/x"),
                 "0 a.mock.test:443 is allowed by \"*.mock.test:443\" in the rule \"api\" (" + folder +
                     "/airlock.toml:4)\n");
        QCOMPARE(check("bad.mock.test"), "1 bad.mock.test:443 is denied by \"bad.mock.test\" in the rule \"api\" (" +
                                             folder + "/airlock.local.toml:3)\n");
        VERIFY_HOLDS(check("a.mock.test:22"), "1 a.mock.test:22 is denied: no rule matches it");
        VERIFY_FAILS(project.airlock({"check", "no host"}), 2, "is not a destination");
        QVERIFY(!exists(project.path() / ".airlock"));
    }

    void checkKnowsThatOnlyAnExactRuleReachesThisMachine() {
        const Project project("[network]\npolicy = 'allow-always'\nrules.own.allow = ['db.localhost']\n");
        const auto unnamed = project.airlock({"check", "web.localhost"});
        QCOMPARE(unnamed.code, 1);
        VERIFY_HOLDS(unnamed.out, "it is local to this machine");
        QCOMPARE(project.airlock({"check", "db.localhost"}).code, 0);
    }

    void shellsCompleteCommandsOptionsAndValues() {
        Project project;
        for (const std::string shell : {"bash", "zsh", "fish"})
            project.write("_airlock." + shell, project.airlock({"completions", shell}).out);
        const auto inBash = [&](const std::string& words) {
            const auto script = ". ./_airlock.bash; COMP_WORDS=(" + words +
                                "); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _airlock; echo ${COMPREPLY[*]}";
            return Run(project.command({"bash", "-c", script})).finish();
        };
        VERIFY_PRINTS(inBash("airlock appr"), "approvals\n");
        VERIFY_PRINTS(inBash("airlock start --fail"), "--fail-on-deny\n");
        VERIFY_PRINTS(inBash("airlock approvals allow --for t"), "team\n");
        VERIFY_HOLDS(
            Run(project.command({"fish", "-c", "source _airlock.fish; complete -C 'airlock start --policy deny-b'"}))
                .finish()
                .out,
            "deny-by-default");

        project.write("functions/_airlock", project.read("_airlock.zsh"));
        project.scratch.write("home/.zshrc",
                              "fpath=($PWD/functions $fpath); autoload compinit; compinit -u -D; PS1='ready> '\n");
        project.environment.variables["TERM"] = "xterm";
        Run zsh(project.command({"zsh", "-d", "-i"}), Window{});
        zsh.await("ready> ");
        zsh.send("airlock start --fail\t");
        zsh.await("on-deny");
    }

    void theManualPageIsSoundAndWhole() {
        const Project project;
        const auto page = project.write("airlock.1", project.airlock({"completions", "man"}).out);
        QCOMPARE(runTool({"mandoc", "-Tlint", "-Wwarning", page}), "");
        const auto text = runTool({"mandoc", "-Thtml", page});
        for (const char* part : {"--fail-on-deny", "approvals allow", "123"}) VERIFY_HOLDS(text, part);
    }
};

QTEST_GUILESS_MAIN(ProjectCommandsTest)
#include "project_commands_test.moc"
