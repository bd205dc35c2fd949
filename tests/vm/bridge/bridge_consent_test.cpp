// A project gets nothing of the desktop without trust, and nobody gets what the managed policy forbids.
#include "tests/vm/bridge/bridge_project.h"

#include <QTest>

using namespace airlock::test;

class BridgeConsentTest : public QObject {
    Q_OBJECT
    const std::string key = "ssh_agent.keys = ['SHA256:" + std::string(43, 'A') + "']";

private Q_SLOTS:
    void aProjectNeedsTrustEvenWithNoTerminal() {
        const Project project;
        project.write("airlock.toml", "clipboard = {copy = true, paste = true}");
        VERIFY_FAILS(project.airlock({"start", "--", "curl", "-fs", "--unix-socket", "/airlock/etc/desktop.sock",
                                      "http://host/clipboard/text"}),
                     22, "cannot use the clipboard until you run `airlock trust grant`");
        VERIFY_HOLDS(desktopRecords(project), "not switched on");
        VERIFY_HOLDS(project.airlock({"trust"}).out, "clipboard");
        for (const auto& [config, sentence] :
             {std::pair<std::string, const char*>{"network.services.openai = true", "openai"}, {key, "SSH key"}}) {
            project.write("airlock.toml", config);
            VERIFY_FAILS(project.start("true"), 1, "airlock trust grant");
            VERIFY_HOLDS(project.airlock({"trust"}).out, sentence);
        }
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        VERIFY_FAILS(project.airlock({"start", "--", "true"}), 0, "SSH_AUTH_SOCK is not set");
        project.write("airlock.toml", key + "\nssh_agent.hosts = ['git.mock.test']");
        VERIFY_FAILS(project.start("true"), 1, "airlock trust grant");
    }

    void theManagedPolicyForbidsEach() {
        BridgeProject project;
        project.manage("managed_by = 'Platform team'\n[enforce]\nports = false\nbrowser = false\nsign_in = false\n"
                       "clipboard = false\nssh_agent = false\neditors = false\n");
        constexpr const char* locked = "locked by Platform team";
        project.scratch.write("home/.airlock.toml", "network.ports.web.guest = [3000]");
        VERIFY_FAILS(project.airlock({"start", "--", "true"}), 0, "no port may be forwarded to the sandbox");
        project.scratch.write(
            "home/.airlock.toml",
            "clipboard.copy = true\nnetwork.services.openai = true\nagents.own = {command = ['sh'], acp = ['cat']}\n" +
                key);
        const auto outcome = project.airlock({"start", "--", "sh", "-c", "test -z \"$SSH_AUTH_SOCK$WAYLAND_DISPLAY\""});
        for (const char* refusal : {"may not reach the clipboard", "may not sign in", "no SSH agent may be shared"})
            VERIFY_FAILS(outcome, 0, refusal);
        VERIFY_HOLDS(project.airlock({"check", "auth.openai.com"}).out, locked);
        const std::vector<std::string> copy{"start", "-q", "--", "printf", "a\\033]52;\\nc;eA==\\ab\\033[1mc"};
        VERIFY_HOLDS(project.launch(copy, Window{}).finish().out, "ab\x1b[1mc");
        const Project unmanaged;
        VERIFY_HOLDS(unmanaged.launch(copy, Window{}).finish().out, "eA==");
        VERIFY_FAILS(project.airlock({"acp", "own"}), 2, locked);
        project.boot();
        VERIFY_FAILS(project.airlock({"ports", "forward", std::to_string(freePort())}), 1, locked);
        VERIFY_FAILS(project.exec("xdg-open https://site.mock.test/"), 1, locked);
        VERIFY_FAILS(project.airlock({"ssh-proxy", "project.airlock"}), 1, locked);
        for (const char* feature : {"port: ", "browser: ", "editor: "}) VERIFY_SOON(desktopRecords(project), feature);
    }

    void theManagedPolicyRefusesADroppedFile() {
        for (const bool isLocked : {false, true}) {
            BridgeProject project;
            if (isLocked) project.manage("managed_by = 'Platform team'\n[enforce]\nclipboard = false\n");
            const auto notes = project.scratch.write("home/my notes.txt", "the user's notes");
            auto run = project.launch({"start", "-q", "--", "sh", "-c", "echo ready; cat"}, Window{});
            run.await("ready");
            run.send("\x1b[200~'" + notes.string() + "' \x1b[201~");
            run.await("Type y and Enter");
            run.send("y\r");
            run.await(isLocked ? "files may not be pasted or dropped" : "my-notes.txt");
            VERIFY_SOON(desktopRecords(project), isLocked ? "locked by Platform team" : "file: give my notes.txt");
        }
    }
};

QTEST_GUILESS_MAIN(BridgeConsentTest)
#include "bridge_consent_test.moc"
