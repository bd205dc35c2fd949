// What agents reach at http://admin.airlock/: Claude's hooks, and MCP servers on the host.
#include "tests/support/processes.h"
#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock::test;

class AgentsTest : public QObject {
    Q_OBJECT

    static std::string hook(const std::string& name, const std::string& id) {
        return "curl -s -d '{\"tool_use_id\": \"" + id + "\"}' http://admin.airlock/claude/hooks/" + name + ";";
    }

private Q_SLOTS:
    void aFailedToolIsToldWhatWasBlocked() {
        Project project(denyByDefault + "approval_timeout = 600\n");
        project.boot();
        const auto blocked = [](const std::string& id) {
            return hook("pre-tool-use", id) + "curl -s -o /dev/null http://blocked.mock.test/;";
        };
        const auto told = project.exec(blocked("a") + hook("post-tool-use-failure", "a")).out;
        VERIFY_HOLDS(told, "\"hookEventName\":\"PostToolUseFailure\"");
        VERIFY_HOLDS(told, "blocked.mock.test:80: no approval is waiting");
        VERIFY_PRINTS(project.exec(hook("pre-tool-use", "b") + hook("post-tool-use-failure", "b")), "{}{}");
        VERIFY_PRINTS(project.exec(blocked("c") + hook("post-tool-use", "c") + hook("post-tool-use-failure", "c")),
                      "{}{}{}");
        VERIFY_HOLDS(project.exec("curl -s -d nonsense http://admin.airlock/claude/hooks/pre-tool-use").out,
                     "tool_use_id");

        VERIFY_HOLDS(project.exec("curl -s -H 'Origin: https://mock.test' -d {} http://admin.airlock/mcp/any").out,
                     "A web page may not");

        // The 1,001st call under way pushes out the first.
        std::string calls;
        for (int id = 0; id <= 1000; ++id) {
            calls += (id > 0 ? "next\n" : "") +
                     std::string("url = http://admin.airlock/claude/hooks/pre-tool-use\ndata = {\"tool_use_id\":\"") +
                     std::to_string(id) + "\"}\n";
        }
        QCOMPARE(project.exec("curl -s -K -; curl -s http://blocked.mock.test/", calls).code, 0);
        VERIFY_PRINTS(project.exec(hook("post-tool-use-failure", "0")), "{}");
        VERIFY_HOLDS(project.exec(hook("post-tool-use-failure", "1")).out, "blocked.mock.test");

        auto approver = project.launch({"approvals", "--watch"}, Window{});
        approver.await("Watching");
        project.exec(hook("pre-tool-use", "d"));
        auto held = project.launch({"exec", "curl", "-s", "http://held.mock.test/"});
        approver.await("held.mock.test");
        VERIFY_HOLDS(project.exec(hook("post-tool-use-failure", "d")).out, "held.mock.test:80: an approval is waiting");
    }

    void theOfficialSdkWorksAsServerAndAsClient() {
        Internet internet;
        Project project;
        const auto sdk = project.scratch / "sdk";
        runTool({"cp", "-rL", builtInstallation().prefix / "fixtures/mcp", sdk});
        for (const char* file : {"server.mjs", "client.mjs"})
            copy_file(sourceDirectory() / "tests/vm/mcp" / file, sdk / file);
        project.write("airlock.toml",
                      internet.publishDebian("debian") + denyByDefault +
                          "[mounts.sdk]\nsource = '../sdk'\ntarget = '/sdk'\n"
                          "[mcp.tools]\ncommand = ['node', '" +
                          (sdk / "server.mjs").string() +
                          "']\ntools = ['greet', 'crash']\nenv = {GREETING = '${WORD}', PID_FILE = 'pid'}\n");
        project.environment.variables["WORD"] = "hello";
        VERIFY_FAILS(project.start("true"), 1, "outside the sandbox");
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);

        VERIFY_PRINTS(project.start("node /sdk/client.mjs"), "greet,crash\nhello guest\n-32602\n-32000\nhello guest\n");
        QVERIFY(!isAlive(std::stoi(project.scratch.read("home/pid"))));
        const auto log = project.airlock({"logs"}).out;
        VERIFY_HOLDS(log, "allowed  admin.airlock:80  MCP tools/call greet");
        VERIFY_HOLDS(log, "denied   admin.airlock:80  MCP tools/call forbidden");
    }

    void aServerInTheOriginalsFormIsAtItsUrl() {
        const Project project("[mcp.echo]\ncommand = 'sh'\nargs = ['-c', 'read -r line; echo \"$0\"; read -r line', "
                              "'{\"jsonrpc\": \"2.0\", \"id\": 7, \"result\": {\"from\": \"args\"}}']\n");
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        VERIFY_HOLDS(project
                         .start("curl -s -d '{\"jsonrpc\": \"2.0\", \"id\": 7, \"method\": \"initialize\"}' "
                                "http://mcp.airlock/echo")
                         .out,
                     "\"from\":\"args\"");
    }

    void aServerThatHangsOrIsMissingGivesAnError() {
        const Project project(
            "mcp.hung = {command = ['sleep', '1000'], timeout = 1}\nmcp.lost.command = ['no-such-program']\n");
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        const auto answers = project
                                 .start("for name in hung lost other; do curl -s -d '{\"jsonrpc\": \"2.0\", \"id\": 7, "
                                        "\"method\": \"initialize\"}' "
                                        "http://admin.airlock/mcp/$name; done")
                                 .out;
        for (const char* part : {"did not answer within 1 second", "no-such-program is not on the host's PATH",
                                 "\"id\":7", "for each [mcp.NAME]"})
            VERIFY_HOLDS(answers, part);
    }
};

QTEST_GUILESS_MAIN(AgentsTest)
#include "agents_test.moc"
