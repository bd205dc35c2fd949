// OpenSSH in the guest, with a real ssh-agent and real sshds on loopback.
#include "tests/vm/bridge/bridge_project.h"

#include <QTest>

#include <list>
#include <unistd.h>

using namespace airlock;
using namespace airlock::test;

class SshAgentTest : public QObject {
    Q_OBJECT
    Internet internet;
    Scratch keys;
    std::string config =
        internet.publishDebian("ssh") + denyByDefault + "rules.ssh.allow = ['other.mock.test:22']\n[network.hosts]\n";
    std::string knownHosts;
    std::list<Service> servers;
    std::optional<ChildProcess> agent;

    /// It lets in "git" with either of the user's keys. The test's own user has no shell, so it gets another passwd.
    void startServer(const std::string& name, const std::string& type) {
        const auto port = freePort();
        runTool({"ssh-keygen", "-qN", "", "-t", type, "-f", keys / name});
        keys.write("passwd", "git:*:" + std::to_string(getuid()) + ":" + std::to_string(getgid()) +
                                 "::" + keys.path().string() + ":/bin/sh\n");
        keys.write(
            "sshd_config",
            "StrictModes no\nPidFile none\nListenAddress 127.0.0.1\nAuthorizedKeysFile chosen.pub private.pub\n");
        if (name.starts_with("certified")) {
            runTool({"ssh-keygen", "-qhs", keys / "private", "-I", name, keys / (name + ".pub")});
            keys.write("sshd_config",
                       keys.read("sshd_config") + "HostCertificate " + (keys / (name + "-cert.pub")).string() + "\n");
        }
        keys.write(name + ".conf", keys.read("sshd_config"));
        servers.emplace_back(
            std::vector<std::string>{
                "unshare", "-cm", "--keep-caps", "sh", "-c",
                "mount --bind $0/passwd /etc/passwd && exec /usr/sbin/sshd -De -f $0/$1.conf -h $0/$1 -p $2",
                keys.path(), name, std::to_string(port)},
            port, keys / (name + ".log"), keys.environment());
        config += "'" + name + ".mock.test:22' = '127.0.0.1:" + std::to_string(port) + "'\n";
        knownHosts += name + ".mock.test " + keys.read(name + ".pub");
    }

    void prepare(Project& project, const std::string& more) const {
        project.environment.variables["SSH_AUTH_SOCK"] = keys / "agent";
        project.scratch.write("home/.ssh/known_hosts", knownHosts);
        runOnHost(project, "ssh-keygen -Hf ~/.ssh/known_hosts");
        project.scratch.write("home/.gitconfig", "[user]\nname = Host User\nemail = host@mock.test\n");
        project.scratch.write("home/.airlock.toml",
                              config + "[ssh_agent]\nkeys = ['" + (keys / "chosen.pub").string() + "']\n" + more);
    }

public:
    ~SshAgentTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        agent.emplace(commandFor({"ssh-agent", "-Da", keys / "agent"}, keys.environment()));
        QVERIFY(eventually([this] { return exists(keys / "agent"); }));
        for (const char* name : {"private", "chosen"}) {
            runTool({"ssh-keygen", "-qN", "", "-t", "ed25519", "-C", name, "-f", keys / name});
            runTool({"ssh-add", keys / name}, {{{"SSH_AUTH_SOCK", keys / "agent"}}});
        }
        for (const auto& [name, type] : {std::pair{"git", "ed25519"},
                                         {"rsa", "rsa"},
                                         {"ecdsa", "ecdsa"},
                                         {"other", "ed25519"},
                                         {"certified", "ed25519"}})
            startServer(name, type);
    }

    void gitPushesSignedCommitsWithOnlyTheChosenKeyAndHosts() {
        Project project;
        prepare(project, "hosts = ['git.mock.test', 'rsa.mock.test', 'ecdsa.mock.test']\n");
        runTool({"git", "init", "-q", "--bare", keys / "remote.git"});
        runOnHost(project, "git init -q -b main");
        project.boot();
        VERIFY_PRINTS(
            project.exec("git commit -qS --allow-empty -m signed && git push -q git@git.mock.test:remote.git main"),
            "");
        const auto signers = keys.write("signers", "host@mock.test " + keys.read("chosen.pub"));
        QCOMPARE(runTool({"git", "-C", keys / "remote.git", "-c", "gpg.ssh.allowedSignersFile=" + signers.string(),
                          "log", "--format=%s %G?", "main"},
                         project.environment),
                 "signed G\n");
        VERIFY_PRINTS(project.exec("ssh git@rsa.mock.test echo one; ssh git@ecdsa.mock.test echo two"), "one\ntwo\n");
        VERIFY_PRINTS(project.exec("ssh-add -L"), keys.read("chosen.pub"));
        VERIFY_SOON(desktopRecords(project), "log in to git.mock.test as \"git\"");

        VERIFY_FAILS(project.exec("ssh -o StrictHostKeyChecking=no git@other.mock.test true"), 255,
                     "Permission denied");
        VERIFY_SOON(desktopRecords(project), "not among ssh_agent.hosts");
        project.write("private.pub", keys.read("private.pub"));
        QVERIFY(project.exec("echo x | ssh-keygen -Y sign -n git -f private.pub").code != 0);
        QVERIFY(project.exec("ssh-add -L >key.pub; echo x | ssh-keygen -Y sign -n file -f key.pub").code != 0);
        for (const char* change :
             {"ssh-add -D", "ssh-add -d key.pub", "ssh-keygen -qN '' -f /tmp/new && ssh-add /tmp/new"})
            QVERIFY2(project.exec(change).code != 0, change);
        VERIFY_PRINTS(runOnHost(project, "ssh-add -l | wc -l"), "2\n");
        project.stop();
        VERIFY_PRINTS(runOnHost(project, "! grep -rlF -- $(sed -n 5p " + (keys / "chosen").string() + ") . ~"), "");
    }

    void aHostWithACertificateIsKnownByItsKey() {
        Project project;
        prepare(project, "hosts = ['certified.mock.test']\n");
        VERIFY_PRINTS(project.start("ssh -vE log -o HostKeyAlgorithms=ssh-ed25519-cert-v01@openssh.com,ssh-ed25519 "
                                    "git@certified.mock.test echo in"),
                      "in\n");
        VERIFY_HOLDS(project.read("log"), "Server host certificate");
    }

    void signaturesAndMessagesAreRateLimited() {
        Project project;
        prepare(project, "");
        project.write("flood.py", R"(
import os, socket
def string(data): return len(data).to_bytes(4, 'big') + data
agent = socket.socket(socket.AF_UNIX)
agent.connect(os.environ['SSH_AUTH_SOCK'])
stream = agent.makefile('rb')
def ask(message, count):
    agent.sendall(string(message) * count)
    return [stream.read(int.from_bytes(stream.read(4), 'big')) for _ in range(count)]
listed = ask(b'\x0b', 1)[0]
key = listed[5:9 + int.from_bytes(listed[5:9], 'big')]
commit = b'SSHSIG' + b''.join(map(string, [b'git', b'', b'sha512', bytes(64)]))
for message, count, burst in (b'\x0d' + key + string(commit) + bytes(4), 100, 30), (b'\x0b', 1000, 50):
    replies = ask(message, count)
    print(b'\x05' in replies[:burst], b'\x05' in replies[burst:])
)");
        project.boot();
        VERIFY_PRINTS(project.exec("python3 flood.py"), "False True\nFalse True\n");
        VERIFY_SOON(desktopRecords(project), "asks for signatures too often");
        VERIFY_SOON(desktopRecords(project), "asks too often");
    }

    void theSameHostLetsTheKeyInOnceItIsChosenAndConfirmed() {
        Project project;
        prepare(project, "hosts = ['other.mock.test']\nconfirm = true\n");
        project.boot();
        for (const auto& [answer, code] : {std::pair{"allow", 0}, {"deny", 255}}) {
            auto login = project.launch({"exec", "ssh", "git@other.mock.test", "true"});
            QCOMPARE(answerRequest(project, "log in to other.mock.test as \"git\"?", answer).code, 0);
            QCOMPARE(login.finish().code, code);
        }
        project.exec("ssh-add -L >key.pub; for n in $(seq 60); do echo x | ssh-keygen -Y sign -n git -f key.pub; done");
        QCOMPARE(openRequests(project), "");
    }
};

QTEST_GUILESS_MAIN(SshAgentTest)
#include "ssh_agent_test.moc"
