// Secrets whose value comes from a program on the host, and the trust that a second variable needs.
#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock::test;

class SecretCommandTest : public QObject {
    Q_OBJECT

    Internet internet;

    static std::string secretFrom(const std::string& script, const std::string& more = "") {
        return "[network.secrets.api]\nenv = 'API'\nhosts = ['api.mock.test']\ncommand = ['sh', '-c', '" + script +
               "']\n" + more;
    }

private Q_SLOTS:
    void aProjectsCommandRunsOnlyWithAnExplicitGrant() {
        Project project(secretFrom("touch ran; echo noise >&2; echo $SOURCE") + "[network.hosts]\n" +
                        route("api.mock.test", internet.api.port));
        internet.introduce(project, "SOURCE");
        VERIFY_FAILS(project.start("true"), 1, "Run \"sh\" \"-c\"");
        QVERIFY(!exists(project.scratch / "home/ran"));

        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        VERIFY_PRINTS(project.start("curl -s -H \"Authorization: Bearer $API\" https://api.mock.test/user"),
                      "welcome\n");
        QVERIFY(exists(project.scratch / "home/ran"));

        project.write("airlock.local.toml", "network.secrets.api.hosts = ['other.mock.test']\n");
        VERIFY_FAILS(project.start("true"), 1, "not yet trusted");
    }

    void aValueMakesTheCommandAndItsTrustNeedless() {
        Project project(secretFrom("touch ran; echo from-command", "value = '${GIVEN}'\n"));
        VERIFY_FAILS(project.start("true"), 1, "not yet trusted");
        project.environment.variables["GIVEN"] = "twenty-characters-ab";
        VERIFY_PRINTS(project.start("echo ${#API}"), "20\n");
        QVERIFY(!exists(project.scratch / "home/ran"));
    }

    void aFailedCommandIsNamedAndItsOutputIsNot() {
        Project project;
        project.environment.variables["SOURCE"] = internet.token;
        for (const auto& [script, message] :
             {std::pair{"echo $SOURCE; echo not logged in >&2; exit 4", "exited with 4 (not logged in)"},
              {"true", "printed nothing"},
              {"echo $SOURCE; echo $SOURCE", "several lines"},
              {"yes $SOURCE | head -n 9999", "the limit of 64 KB"}}) {
            project.scratch.write("home/.airlock.toml", secretFrom(script)); // the user's own needs no trust
            const auto outcome = project.start("true");
            VERIFY_FAILS(outcome, 1, message);
            QVERIFY(!outcome.err.contains(internet.token));
        }
    }

    void aProgramThatTheSandboxCanChangeNeverRuns() {
        const Project project;
        const auto startWith = [&](const std::string& program) {
            project.scratch.write("home/.airlock.toml",
                                  "network.secrets.api = {env = 'A', hosts = ['a.test'], command = ['" + program +
                                      "']}");
            return project.start("true");
        };
        for (const std::string owner : {"home", "project"}) {
            permissions(project.scratch.write(owner + "/bin/token", "#!/bin/sh\necho " + owner + " >&2; exit 1\n"),
                        std::filesystem::perms::owner_all);
        }
        VERIFY_FAILS(startWith("bin/token"), 1, "exited with 1 (home)");
        VERIFY_FAILS(startWith(project.path() / "bin/token"), 1, "it is in the project");
    }

    void claudesPresetAsksAboutTheApiKeyOnlyWhenItUsesIt() {
        Project project("presets = ['claude-code']\n");
        VERIFY_FAILS(project.start("true"), 2, "CLAUDE_CODE_OAUTH_TOKEN is not set, and neither is ANTHROPIC_API_KEY");
        project.environment.variables["ANTHROPIC_API_KEY"] = internet.token;
        VERIFY_FAILS(project.airlock({"start", "--", "true"}), 0, "use your $ANTHROPIC_API_KEY");
        project.environment.variables["CLAUDE_CODE_OAUTH_TOKEN"] = internet.token;
        const auto withToken = project.airlock({"start", "--offline", "--image", "absent.mock.test/image"});
        QVERIFY2(withToken.err.contains("$CLAUDE_CODE_OAUTH_TOKEN") && !withToken.err.contains("ANTHROPIC_API_KEY"),
                 withToken.report());
    }
};

QTEST_GUILESS_MAIN(SecretCommandTest)
#include "secret_command_test.moc"
