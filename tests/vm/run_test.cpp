// `airlock run`: what the agent gets in the guest. real_agents_test does the same with the real ones.
#include "tests/vm/internet.h"
#include "tests/vm/repository.h"

#include <QTest>

using namespace airlock::test;
namespace fs = std::filesystem;

class RunTest : public QObject {
    Q_OBJECT

    Internet internet;

    static fs::path stateOf(const Repository& project) {
        return fs::directory_iterator(project.scratch / "home/.airlock/projects")->path() / "agents/shell/.shell";
    }

private Q_SLOTS:
    void withNoConfigTheAgentCommitsAndItsKeyStaysOnTheHost();
    void aConfigGetsTheAgentForThisRunOnly();
    void stateIsKeptForEachProjectAndIsOutOfOthersReach();
    void aSecondRunJoinsTheSandbox();
    void generatedFilesAndSettingsReachTheAgent();
    void personalFilesComeInReadOnlyWithOneSetting();
    void badInputGivesOneClearMessage();
};

void RunTest::withNoConfigTheAgentCommitsAndItsKeyStaysOnTheHost() {
    Repository project("credentials.ABSENT_KEY.hosts = ['other.mock.test']\n[network.hosts]\n" +
                       route("*.mock.test", internet.api.port));
    project.environment.variables.erase("SHELL_KEY");
    internet.introduce(project, "OLD_KEY");
    project.environment.variables["OLD_KEY"] += "\r\n";
    const auto outcome = project
                             .launchIn("sub", {"run", "shell", "--",
                                               R"(
            echo edited >file; git add file; git commit -qm second; pwd; echo $SHELL_KEY | cut -c1-10
            curl -s -H "Authorization: Bearer $SHELL_KEY" https://api.mock.test/user;)" +
                                                   statusOf("other.mock.test") + statusOf("login.mock.test") +
                                                   "env >../.git/seen; exit 7"})
                             .finish();
    VERIFY_FAILS(outcome, 7, "Shell on builtin:base, deny-by-default");
    QCOMPARE(outcome.out, (project.path() / "sub").string() + "\nsk-airlock\nwelcome\n403 403 ");
    QVERIFY(!project.read(".git/seen").contains(internet.token));
    QCOMPARE(project.onHost("git log -1 --format='%s %an <%ae> %cn'; git status --porcelain"),
             "second Host User <host@example.com> Host User\n");
}

void RunTest::aConfigGetsTheAgentForThisRunOnly() {
    const Repository project;
    const std::string config = "network.policy = 'deny-by-default'\nenv.OWN = 'kept'\n";
    project.write("airlock.toml", config);
    VERIFY_PRINTS(project.run("echo $OWN ${SHELL_KEY:+key}; ls -d ~/.shell"), "kept key\n/root/.shell\n");
    QCOMPARE(project.read("airlock.toml"), config);
    QCOMPARE(project.airlock({"check", "api.mock.test"}).code, 1);
    VERIFY_PRINTS(project.start("echo ${SHELL_KEY:-none}"), "none\n");
}

void RunTest::stateIsKeptForEachProjectAndIsOutOfOthersReach() {
    const Repository project;
    VERIFY_PRINTS(project.run("echo transcript >~/.shell/history"), "");
    const auto state = stateOf(project);
    VERIFY_FAILS(project.airlock({"remove", "-f"}), 0, "transcripts");
    VERIFY_PRINTS(project.run("cat ~/.shell/history"), "transcript\n");

    // The second project even mounts the home directory.
    const auto runOther = [&](const std::string& source, const std::string& script) {
        project.write("../other/airlock.toml", "[mounts.host]\nsource = '" + source + "'\ntarget = '/host'\n");
        return project.launchIn("../other", {"run", "shell", "-q", "--", script}).finish();
    };
    project.scratch.write("home/witness", "visible\n");
    VERIFY_PRINTS(runOther("~", "cat /host/witness; find ~/.shell /host/.airlock -mindepth 1;"
                                "mkdir -p /host/.airlock/projects 2>/dev/null || echo refused"),
                  "visible\nrefused\n");
    for (const auto& source : {state, state / "history", project.scratch / "home/.airlock/projects"})
        VERIFY_FAILS(runOther(source, "true"), 1, "airlock's own state");
}

void RunTest::aSecondRunJoinsTheSandbox() {
    const Repository project("unattended_env.MODE = 'alone'\n[agents.other]\ncommand = ['true']\n");
    auto first = project.launch({"run", "shell", "-q", "--", "echo first >/dev/shm/mark; echo up; exec cat"});
    first.await("up\n");
    VERIFY_PRINTS(project.run("cat /dev/shm/mark; echo $MODE"), "first\nalone\n");
    const auto asking = project.airlock({"run", "shell", "--ask", "--", "echo mode$MODE; exit 5"});
    VERIFY_FAILS(asking, 5, "+ echo mode\n");
    VERIFY_FAILS(project.airlock({"run", "other"}), 1, "already running with shell");
    VERIFY_FAILS(project.airlock({"run", "nonesuch"}), 2, "The known agents are");
    VERIFY_FAILS(project.airlock({"run", "shell", "--policy", "deny-always"}), 1, "--policy cannot apply");

    project.exec(statusOf("asked.mock.test"));
    QCOMPARE(project.airlock({"approvals", "allow", "1", "--for", "me"}).code, 0);
    VERIFY_HOLDS(project.read("airlock.local.toml"), "asked.mock.test");
    QCOMPARE(project.onHost("git status --porcelain"), "");
    QCOMPARE(first.finish().code, 0);
}

void RunTest::generatedFilesAndSettingsReachTheAgent() {
    const Repository project(R"(
            env.SHELL_HOME = '{{home}}/.shell'
            prepare = 'echo prepared'
            mcp_entry = '"{{name}}": "{{url}}"'
            files.'/etc/shell/servers.json' = '{{{mcp_servers}}}'
            files.'/airlock/etc/notice.md' = '{{notice}}'
            merge.'~/.shell/in/settings.json' = '{"trusted": ["{{project}}"], "key": "{{placeholder.SHELL_KEY:4}}"}'
            defaults.'~/.shell/in/settings.json' = '{"theme": "light", "beep": true}'
            [mcp.a]
            command = ['true']
            [mcp.b]
            command = ['true'])");
    QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
    const auto first = project.run(R"(cat /etc/shell/servers.json /airlock/etc/notice.md; cd $SHELL_HOME/in
            grep -c "\"${SHELL_KEY#???????????????}\"" settings.json
            printf '// own\n{"theme": "dark", "trusted": ["/x"]}' >settings.json)");
    VERIFY_HOLDS(first.out, R"(prepared
{"a": "http://admin.airlock/mcp/a", "b": "http://admin.airlock/mcp/b"}You are running in an airlock sandbox)");
    VERIFY_HOLDS(first.out, "airlock approvals allow ID");
    QVERIFY2(first.out.ends_with("\n1\n"), first.report());

    const auto witness = project.scratch.write("witness/settings.json", "{}");
    const auto second = project.run("cd ~/.shell; tr -d ' \\n' <in/settings.json; rm -r in; ln -s " +
                                    witness.parent_path().string() + " in");
    VERIFY_HOLDS(second.out, "//own{\"beep\":true,");
    VERIFY_HOLDS(second.out, R"("theme":"dark","trusted":["/x",")" + project.path().string() + "\"]");
    VERIFY_FAILS(project.airlock({"run", "shell", "--", "true"}), 0, "is a symlink");
    QCOMPARE(project.scratch.read(witness), "{}");
}

void RunTest::personalFilesComeInReadOnlyWithOneSetting() {
    const Repository project("personal = ['~/.shell/RULES.md', '~/.shell/skills', '~/.shell/absent']");
    project.scratch.write("home/dotfiles/RULES.md", "rules\n");
    project.scratch.write("home/.shell/skills/one", "skill\n");
    project.scratch.write("home/.shell/credentials", "secret\n");
    create_symlink(fs::path("../dotfiles/RULES.md"), project.scratch / "home/.shell/RULES.md");
    VERIFY_PRINTS(project.run("ls ~/.shell"), "");
    project.scratch.write("home/.airlock/settings.toml", "agents.personal_files = true\n");
    VERIFY_PRINTS(project.run("cd ~/.shell; ls; cat RULES.md skills/one;"
                              "for f in RULES.md skills/one own; do (echo x >$f) 2>/dev/null && echo $f; done"),
                  "RULES.md\nskills\nrules\nskill\nown\n");
}

void RunTest::badInputGivesOneClearMessage() {
    Repository project;
    VERIFY_FAILS(project.airlock({"run"}), 2, "claude, codex, copilot, gemini, opencode");
    VERIFY_FAILS(project.airlock({"run", "nonesuch"}), 2, "claude, codex, copilot, gemini, opencode, shell");
    VERIFY_FAILS(project.airlock({"run", "claude", "fix it"}), 2, "airlock run AGENT -- fix it");
    VERIFY_FAILS(project.airlock({"run", "claude", "-p"}), 2, "after two dashes");
    QVERIFY(!exists(project.scratch / "home/.airlock/projects"));
    VERIFY_FAILS(project.launchIn("../home", {"run", "shell"}).finish(), 1, "everything in your home directory");

    project.environment.variables["SHELL_KEY"] = "";
    QCOMPARE(project.run("true").err, "Error: Shell needs a key, and there is no terminal to ask for one. Export one "
                                      "of SHELL_KEY, OLD_KEY, or save it with `airlock secrets add SHELL_KEY`.\n");
    QVERIFY(!exists(project.path() / ".airlock"));
}

QTEST_GUILESS_MAIN(RunTest)
#include "run_test.moc"
