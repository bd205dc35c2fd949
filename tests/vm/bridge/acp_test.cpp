// `airlock acp`, between the official SDK as the editor and an agent that oversteps.
#include "tests/vm/bridge/bridge_project.h"
#include "tests/vm/repository.h"

#include <QTest>

using namespace airlock::test;

class AcpTest : public QObject {
    Q_OBJECT
    Internet internet;
    Repository project{"acp = ['python3', 'agent.py']\n", internet.publishDebian("ssh")};

    void verifyWithheld(const Outcome& outcome) const {
        QVERIFY2(outcome.code == 0 && !outcome.out.contains("the editor served"), outcome.report());
        for (const char* phrase :
             {R"("readTextFile": false, "writeTextFile": false}, "terminal": false} and 0 servers)",
              "may not use the editor", "logins: own\n", "asked for permission", "end_turn"})
            VERIFY_HOLDS(outcome.out, phrase);
    }

public:
    ~AcpTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() { copy_file(sourceDirectory() / "tests/vm/bridge/acp_agent.py", project.path() / "agent.py"); }

    void withoutAirlockTheAgentGetsTheEditorsFilesAndTerminals() {
        const auto outcome = editorsTurn(project, "Probe", {"python3", "agent.py"}).finish();
        for (const char* phrase : {"served a file", "served a terminal", "1 servers", "logins: own,command"})
            VERIFY_HOLDS(outcome.out, phrase);
    }

    void itStartsTheSandboxAndWithholdsThem() {
        verifyWithheld(editorsTurn(project, "Probe", {project.program, "acp", "shell"}).finish());
        QVERIFY(!project.airlock({"ls"}).out.contains("running"));
        VERIFY_HOLDS(desktopRecords(project), "editor: ");
    }

    void itJoinsASandboxThatRuns() {
        auto first = project.launch({"run", "shell", "--", "echo up; cat"});
        first.await("up");
        verifyWithheld(editorsTurn(project, "Probe", {project.program, "acp", "shell"}).finish());
        VERIFY_PRINTS(project.exec("echo still"), "still\n");
        QCOMPARE(first.finish().code, 0);
    }

    void eachMessageOfABatchIsFiltered() {
        auto agent = project.launch({"acp", "shell"});
        agent.send(R"([{"jsonrpc":"2.0","id":1,"method":"session/new","params":{"mcpServers":[{}]}}])"
                   "\n");
        agent.await(R"([{"id":1,"jsonrpc":"2.0","result":{"mcpServers":[]}}])");
        QVERIFY(!agent.finish().out.contains("fs/read_text_file"));
    }

    void theEditorIsToldWhyAStartFailed() {
        VERIFY_HOLDS(editorsTurn(project, "Probe", {project.program, "acp", "absent"}).finish().out, "absent");
        VERIFY_HOLDS(project.airlock({"acp", "shell"}, "not json\n[]\n").out, "expected one JSON-RPC message");
    }
};

QTEST_GUILESS_MAIN(AcpTest)
#include "acp_test.moc"
