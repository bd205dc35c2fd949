// What runs in the sandbox before its command: [setup], users' own packs, agents' packs and a dev container's commands.
#include "tests/unit/tools/npm_registry_fixture.h"
#include "tests/vm/packs/mirror.h"
#include "tests/vm/repository.h"

#include <QTest>

#include <csignal>

using namespace airlock::test;

class SetupStepsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void stepsRunOnceInOrderAndAgainWhenTheyChange() {
        const auto steps = [](const std::string& word) {
            return "[setup]\nb.run = 'echo " + word +
                   " >>log'\na.run = 'echo a >>log; printf \"\\033[1mbold\\033]0;x\"'\n"
                   "c = {run = 'echo c >>log; (sleep 900; echo) &', every_start = true}\n";
        };
        const Project project(steps("b"));
        const auto first = project.airlock({"start", "--", "cat", "log"});
        VERIFY_PRINTS(first, "a\nb\nc\n");
        VERIFY_HOLDS(first.err, "==> Running the setup step a\nbold\\x1b]0;x\n");
        VERIFY_HOLDS(first.err, "No network policy is set");
        VERIFY_HOLDS(project.read(".airlock/setup.log"), "bold");
        project.write("airlock.toml", steps("changed"));
        VERIFY_PRINTS(project.start("cat log; rm log"), "a\nb\nc\nchanged\nc\n");
        QCOMPARE(project.airlock({"remove", "-f"}).code, 0);
        VERIFY_PRINTS(project.start("cat log"), "a\nchanged\nc\n");
    }

    void aFailureStopsTheStartAndIsTriedAgain() {
        const MockSite site;
        const std::string steps = "[setup]\na.run = 'echo a >>/log'\nfetch.run = '''\ncurl -fsS https://mock.test/ "
                                  ">/dev/null\necho fetch >>/log\n'''\n";
        Project project(steps + denyByDefault);
        site.introduce(project);
        const auto failed = project.start("touch ran");
        VERIFY_FAILS(failed, 1, "the setup step \"fetch\" failed with exit code 22");
        VERIFY_HOLDS(failed.err, "403");
        VERIFY_HOLDS(failed.err, "airlock.toml:3");
        VERIFY_FAILS(project.airlock({"start", "--", "true"}), 1, "mock.test:443");
        QVERIFY(!exists(project.path() / "ran"));
        project.write("airlock.toml", steps + denyByDefault + "rules.site.allow = ['mock.test']");
        VERIFY_PRINTS(project.start("cat /log"), "a\nfetch\n");
    }

    void anInterruptedStepRunsAgain() {
        const Project project("setup.slow.run = 'echo began >>/log; [ -e go ] || { echo waiting; sleep 900; }'");
        auto run = project.launch({"start", "--", "true"}, Window{});
        run.await("waiting");
        run.signal(SIGINT);
        QCOMPARE(run.finish().code, 130);
        project.write("go", "");
        VERIFY_PRINTS(project.start("cat /log"), "began\nbegan\n");
    }

    void theStoredRecordOfAStepHolds() {
        const Project project;
        copy_file(sourceDirectory() / "tests/stored/setup-v1", project.path() / "record");
        VERIFY_PRINTS(
            project.start("read name done <record; mkdir /airlock/setup-v1; echo $done >/airlock/setup-v1/$name"), "");
        project.write("airlock.toml", "setup.stored.run = 'echo ran >ran'\nsetup.other.run = 'echo ran >other'");
        VERIFY_PRINTS(project.start("ls"), "airlock.toml\nother\nrecord\n");
    }

    void anOwnPackGetsItsArgumentsAsDataAndIsProtected() {
        const std::string entry = "packs.'./mine'.args.word = '$(touch /owned) \"; x'\n";
        const Project project(entry);
        project.write("mine/pack.toml", "[[args]]\nkey = 'word'\ntype = 'choice'\ndefault = ''\nother = true\n");
        project.write("mine/setup.sh",
                      "airlock_status Installing\r\necho \"$AIRLOCK_PACK_ARG_WORD $LIBC $PWD\" >/word\r\n");
        const std::string script = "cat /word; ls /owned 2>/dev/null; for name in setup.sh config.toml; do (echo "
                                   ">>mine/$name) 2>/dev/null || echo refused; done";
        VERIFY_PRINTS(project.start(script), "$(touch /owned) \"; x glibc /\nrefused\nrefused\n");
        project.write("airlock.toml", entry + "protect.enabled = false");
        VERIFY_PRINTS(project.start(script), "$(touch /owned) \"; x glibc /\n");
    }

    void anInjectedVariableNeverEntersTheGuest() {
        const Internet internet;
        Project project("env.API_TOKEN = {value = '${API_TOKEN}', mask = true}\n[network]\nrules.api = {allow = "
                        "['api.mock.test'], inject = ['API_TOKEN']}\n"
                        "rules.other.allow = ['other.mock.test']\n[network.hosts]\n" +
                        route("*.mock.test", internet.api.port));
        internet.introduce(project);
        const auto outcome = project.start("env; for host in api other third; do curl -s -H \"Authorization: Bearer "
                                           "$API_TOKEN\" https://$host.mock.test/user; done");
        VERIFY_HOLDS(outcome.out, "welcome");
        VERIFY_HOLDS(outcome.out, "airlock blocked third.mock.test");
        QVERIFY(!outcome.out.contains(internet.token));
        VERIFY_HOLDS(internet.apiRequests(), "other.mock.test /user airlock_");
    }

    void anAgentsPackSetsItUpForAShellWithStateForEachProjectAndTask() {
        TestNpmRegistry npm;
        npm.publishScript("@openai/codex", "codex",
                          "#!/bin/sh\ngrep -c \"$OPENAI_API_KEY\" ~/.codex/auth.json; echo \"$1\" >>~/.codex/notes; "
                          "cat ~/.codex/notes\n");
        Repository project;
        project.write("airlock.toml", "packs.codex.version = 2");
        project.environment.variables["NPM_CONFIG_REGISTRY"] = npm.url();
        project.environment.variables["OPENAI_API_KEY"] = "sk-proj-0123456789abcdefghijklmnopqrstuvwxyz";
        VERIFY_PRINTS(project.start("env | grep 0123456789abc; codex shell"), "1\nshell\n");
        VERIFY_PRINTS(project.airlock({"start", "-q", "--task", "aside", "--", "codex", "task"}), "1\nshell\ntask\n");
        const auto run = project.airlock({"run", "codex", "--ask", "--", "run"});
        VERIFY_PRINTS(run, "1\nshell\nrun\n");
        QVERIFY2(!run.err.contains("is not used"), run.report());
    }

    void remoteEnvAppendsToPathAndUnsetsTheImagesVariables() {
        TestRegistry registry({.tls = true});
        const auto image = registry.push(
            "env:1", {{debianLayer("debian")}, R"({"Env": ["PATH=/usr/bin:/bin", "KEPT=yes", "DROPPED=yes"]})"});
        Repository project;
        project.environment.variables["SSL_CERT_FILE"] = registry.caFile();
        project.write(".devcontainer.json",
                      R"({"image": ")" + image +
                          R"(", "remoteEnv": {"DROPPED": null, "PATH": "/first:${containerEnv:PATH}:/last"}})");
        const auto outcome = project.airlock({"run", "shell", "--", "echo $KEPT ${DROPPED-unset}; echo $PATH"});
        VERIFY_HOLDS(outcome.out, "yes unset\n");
        VERIFY_HOLDS(outcome.out, ":/last");
        QVERIFY2(outcome.out.find("/first:") < outcome.out.find(":/usr/bin:") &&
                     outcome.out.find(":/usr/bin:") < outcome.out.find(":/last"),
                 outcome.out.c_str());
    }

    void aDevContainerRunsWithNoConfig() {
        TestRegistry registry({.tls = true});
        const auto image = registry.push(
            "dev:1", {{debianLayer("debian"),
                       {{{"etc/passwd", "root:x:0:0::/root:/bin/sh\nnode:x:1000:1000::/tmp:/bin/sh\n"}}}}});
        Repository project;
        project.environment.variables["SSL_CERT_FILE"] = registry.caFile();
        project.scratch.write("home/keys/key", "private\n");
        const auto container = [&](const std::string& word) {
            project.write(".devcontainer/devcontainer.json",
                          "{ // ours\n\"image\": \"" + image +
                              "\", \"remoteUser\": \"node\", \"containerEnv\": {\"WORD\": \"" + word +
                              "\"}, \"initializeCommand\": \"touch host\", \"postCreateCommand\": \"false; id -un "
                              ">>${containerWorkspaceFolder}/log\","
                              "\"postStartCommand\": {\"one\": [\"sh\", \"-c\", \"echo start >>log\"]},"
                              "\"forwardPorts\": [" +
                              std::to_string(registry.port()) +
                              "], \"mounts\": [\"source=${localEnv:HOME}/keys,target=/keys,type=bind\"],}");
        };
        container("one");
        const std::string script = "cat log; echo $WORD; cat /keys/key 2>/dev/null || true";
        const auto first = project.airlock({"run", "shell", "--", script});
        VERIFY_PRINTS(first, "node\nstart\none\n");
        VERIFY_HOLDS(first.err, "Left out: initializeCommand");
        VERIFY_HOLDS(first.err, "of this machine is in use");
        VERIFY_HOLDS(first.err, "It may not read and write ~/keys");
        QVERIFY(!exists(project.path() / "host"));

        container("two");
        const auto second = project.airlock({"run", "shell", "--", script});
        VERIFY_PRINTS(second, "node\nstart\nstart\none\n");
        VERIFY_HOLDS(second.err, "has changed");
        auto asked = project.launch({"run", "shell", "--", script}, Window{});
        for (const char* question : {"anew from it?", "Allow that?", "/home/keys"}) {
            asked.await(question);
            asked.send("y\r");
        }
        VERIFY_HOLDS(asked.finish().out, "two\r\nprivate\r\n");
    }
};

QTEST_GUILESS_MAIN(SetupStepsTest)
#include "setup_steps_test.moc"
