// A sandbox as an SSH host, for OpenSSH's ssh, scp and sftp and for rsync.
#include "tests/vm/bridge/bridge_project.h"

#include <QTest>

using namespace airlock::test;

class EditorsTest : public QObject {
    Q_OBJECT
    Internet internet;
    BridgeProject project{internet.publishDebian("ssh")};

    /// ssh finds no config by HOME, so each client is told.
    static Outcome withClients(const Project& user, const std::string& script, std::string_view input = "") {
        return runOnHost(user,
                         "cd ~; " + user.program +
                             " ssh-config >ssh.conf; for name in ssh scp sftp; do "
                             "eval \"$name() { command $name -F ~/ssh.conf \\\"\\$@\\\"; }\"; done;" +
                             script,
                         input);
    }
    Outcome host(const std::string& script, std::string_view input = "") const {
        return withClients(project, script, input);
    }
    std::vector<std::string> ssh(std::vector<std::string> words) const {
        words.insert(words.begin(), {"ssh", "-F", project.scratch / "home/ssh.conf"});
        return words;
    }

public:
    ~EditorsTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        project.boot();
        VERIFY_PRINTS(host("true"), "");
    }

    void commandsKeepTheirStreamsAndExitCodes() {
        const auto outcome = host("ssh project.airlock 'cat; echo problem >&2; exit 7'", "input");
        QVERIFY2(outcome.code == 7 && outcome.out == "input" && outcome.err == "problem\n", outcome.report());
        // As VS Code installs its server, and as Zed and JetBrains share one connection.
        VERIFY_PRINTS(host("ssh -T project.airlock bash", "cd; pwd; command -v sshd || echo none"), "/root\nnone\n");
        VERIFY_PRINTS(
            host("ssh -fNM -S ~/master project.airlock >/dev/null 2>&1; for n in 1 2 3 4 5 6; do "
                 "ssh -S ~/master project.airlock echo same & done; wait; ssh -qS ~/master -O exit project.airlock"),
            "same\nsame\nsame\nsame\nsame\nsame\n");
        VERIFY_FAILS(host("ssh other.airlock true"), 255, "there is no sandbox named other");
        VERIFY_SOON(desktopRecords(project), "editor: run a command over SSH");
    }

    void aShellHasATerminalThatFollowsTheWindow() {
        Run shell(project.command(ssh({"project.airlock"})), Window{30, 100});
        shell.await("# ");
        shell.send("stty size; pwd\r");
        shell.await("30 100\r\n" + project.path().string());
        shell.resize({40, 120});
        shell.send("until [ \"$(stty size)\" = '40 120' ]; do sleep 0.1; done; exit 3\r");
        QCOMPARE(shell.finish().code, 3);
    }

    void filesTravelWholeByEachTool() {
        VERIFY_PRINTS(host("mkdir -p tree/deep; head -c 20000000 /dev/urandom >tree/large; echo x >'tree/deep/é a';"
                           "chmod 751 tree/large; touch -d 2020-01-01 tree/large; : >tree/empty;"
                           "scp -rp tree project.airlock:; scp -rp project.airlock:tree back; diff -r tree back;"
                           "stat -c '%a %Y' tree/large back/large | uniq | wc -l"),
                      "1\n");
        VERIFY_PRINTS(
            host(
                "ln -s large tree/link; rsync -ae 'ssh -F ssh.conf' tree/ project.airlock:/tmp/synced/;"
                "rsync -ae 'ssh -F ssh.conf' project.airlock:/tmp/synced/ again/; diff -r --no-dereference tree again"),
            "");
        const auto session = host("sftp -qb - project.airlock",
                                  "mkdir made\ncd made\nput tree/large a\nrename a b\nchmod 600 b\nln -s b c\nln b d\n"
                                  "reget b copy\nrm d\nls -l\ndf\n-get missing\n-rmdir ../made\n");
        QVERIFY2(session.code == 0 && session.out.contains("-rw-------") && session.err.contains("not found"),
                 session.report());
        VERIFY_PRINTS(project.exec("cd ~/made; ls; readlink c; cmp c ~/tree/large"), "b\nc\nb\n");
        VERIFY_PRINTS(host("cmp copy tree/large"), "");
        VERIFY_PRINTS(host("scp 'project.airlock:~root/tree/empty' expanded; ls expanded"), "expanded\n");
    }

    void localAndDynamicForwardsReachTheGuest() {
        project.write("page", std::string(3 << 20, 'x'));
        auto server = project.launch({"exec", "python3", "-um", "http.server", "-b", "::1", "8000"});
        server.await("Serving");
        const auto local = std::to_string(freePort());
        const auto socks = freePort();
        const Service tunnel(
            ssh({"-N", "-L", local + ":localhost:8000", "-D", std::to_string(socks), "project.airlock"}), socks,
            project.scratch / "tunnel.log", project.environment);
        VERIFY_PRINTS(host("curl -s http://127.0.0.1:" + local + "/page | wc -c; curl -s --socks5-hostname 127.0.0.1:" +
                           std::to_string(socks) + " http://localhost:8000/page | wc -c"),
                      "3145728\n3145728\n");
        VERIFY_HOLDS(host("ssh -W localhost:9 project.airlock").err, "cannot connect to localhost:9");
    }

    void theGuestGetsNoAgentDisplayOrRemoteForward() {
        VERIFY_PRINTS(host("ssh-agent ssh -F ssh.conf -A project.airlock 'echo \"[$SSH_AUTH_SOCK]\"'"), "[]\n");
        VERIFY_PRINTS(host("DISPLAY=:99 ssh -qY project.airlock 'echo \"[$DISPLAY]\"'"), "[]\n");
        VERIFY_FAILS(host("ssh -o ExitOnForwardFailure=yes -R 9000:127.0.0.1:1 project.airlock true"), 255,
                     "forwarding failed");
    }

    void theBuiltInImageServesAndAStoppedSandboxSaysSo() {
        BridgeProject plain;
        plain.boot();
        VERIFY_PRINTS(
            withClients(plain, "echo x >file; scp file project.airlock:/tmp; ssh project.airlock cat /tmp/file"),
            "x\n");
        plain.stop();
        VERIFY_FAILS(withClients(plain, "ssh project.airlock true"), 255, "airlock start --detach");
    }
};

QTEST_GUILESS_MAIN(EditorsTest)
#include "editors_test.moc"
