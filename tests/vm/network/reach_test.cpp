// What the config lets a guest reach. Every name leads to one server on the host's loopback.

#include "tests/vm/network/peer_process.h"

#include <QTest>

using namespace airlock::test;

namespace {

/// A project, and a server on the host with a port and a socket.
struct Setting {
    Setting() { installPeer(project); }

    /// Requests each HOST:PORT over HTTP in one boot, and prints the status codes.
    Outcome statusesOf(const std::string& config, const std::vector<std::string>& targets) const {
        std::string hosts = "\n[network.hosts]\n";
        std::string script = "curl -s -w '%{http_code} '";
        for (const auto& target : targets) {
            hosts += "'" + target + "' = '" + loopback(port) + "'\n";
            script += " -o /dev/null http://" + target;
        }
        project.write("airlock.toml", config + hosts);
        return project.start(script);
    }

    Project project;
    uint16_t port = freePort();
    std::string socket = project.scratch / "peer.sock";
    Run server = startPeerServer({"serve", loopback(port), socket});
};

} // namespace

class ReachTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void policyDecidesWhatRulesLeaveOpen_data() {
        QTest::addColumn<std::string>("policy");
        QTest::addColumn<std::string>("statuses");
        QTest::newRow("allow-always") << std::string("allow-always") << std::string("200 200 200 ");
        QTest::newRow("allow-by-default") << std::string("allow-by-default") << std::string("200 403 200 ");
        QTest::newRow("deny-by-default") << std::string("deny-by-default") << std::string("200 403 403 ");
        QTest::newRow("deny-always") << std::string("deny-always") << std::string("403 403 403 ");
    }
    void policyDecidesWhatRulesLeaveOpen() {
        QFETCH(const std::string, policy);
        QFETCH(const std::string, statuses);
        const auto config = "[network]\npolicy = '" + policy +
                            "'\n[network.rules.both]\nallow = ['allowed.test', 'denied.test']\ndeny = ['denied.test']";
        VERIFY_PRINTS(Setting().statusesOf(config, {"allowed.test:80", "denied.test:80", "other.test:80"}), statuses);
    }

    void patternsMatchHostsAndPorts() {
        const std::vector<std::pair<std::string, int>> cases{
            {"exact.test:80", 200},   {"exact.test:81", 200},   {"sub.exact.test:80", 403}, {"port.test:81", 200},
            {"port.test:80", 403},    {"a.wild.test:80", 200},  {"a.b.wild.test:80", 200},  {"wild.test:80", 403},
            {"notwild.test:80", 403}, {"no.wild.test:80", 403}, {"any.test:82", 200},       {"off.test:80", 403},
        };
        std::vector<std::string> targets;
        std::string statuses;
        for (const auto& [target, status] : cases) {
            targets.push_back(target);
            statuses += std::to_string(status) + " ";
        }
        VERIFY_PRINTS(Setting().statusesOf("[network]\npolicy = 'deny-by-default'\n[network.rules.on]\n"
                                           "allow = ['Exact.Test', 'port.test:81', '*.wild.test', '*:82']\n"
                                           "deny = ['no.wild.test']\n"
                                           "[network.rules.off]\nenabled = false\nallow = ['off.test']",
                                           targets),
                      statuses);
    }

    void hostsEntryWithoutAPortKeepsThePort() {
        const Setting setting;
        setting.project.write("airlock.toml", "[network.hosts]\n'mock.test' = '127.0.0.1'");
        VERIFY_PRINTS(setting.project.start("./peer exchange mock.test:" + std::to_string(setting.port)), "ping\n");
    }

    // The guest's own loopback never leaves it, so this asks DNS for the name "127.0.0.1".
    void hostsLoopbackNeedsAnExactAllow() {
        const Setting setting;
        const auto script = "./peer exchange dns=" + loopback(setting.port);
        const std::string rule = "[network]\npolicy = 'deny-by-default'\n[network.rules.local]\nallow = ";
        setting.project.write("airlock.toml", rule + "['*']");
        const auto guarded = setting.project.start(script);
        QVERIFY2(guarded.out.starts_with("ECONN"), guarded.report());
        setting.project.write("airlock.toml", rule + "['" + loopback(setting.port) + "']");
        VERIFY_PRINTS(setting.project.start(script), "ping\n");
    }

    void denyAlwaysBlocksOnlyTheForwardsThatLeaveTheGuest() {
        Setting setting;
        const uint16_t inward = freePort();
        setting.project.write("airlock.toml", "[network]\npolicy = 'deny-always'\n[network.ports.both]\nhost = ['" +
                                                  std::to_string(setting.port) + ":7000']\nguest = ['" +
                                                  std::to_string(inward) + ":4000']\n[network.sockets.peer]\nhost = '" +
                                                  setting.socket + ":/run/peer.sock'");
        setting.project.boot();
        VERIFY_PRINTS(setting.project.exec("./peer exchange 127.0.0.1:7000"), "ECONNRESET\n");
        const auto socket = setting.project.exec("./peer exchange /run/peer.sock");
        QVERIFY2(socket.out == "EPIPE\n" || socket.out == "ECONNRESET\n", socket.report());
        auto server = setting.project.launch({"exec", "./peer", "serve", "127.0.0.1:4000"});
        server.await("listening\n");
        VERIFY_PRINTS(launchPeer({"exchange", loopback(inward)}).finish(), "ping\n");
    }

    void socketIsBoundBehindAnAbsoluteLinkAndAgainAtTheNextBoot() {
        const Setting setting;
        VERIFY_PRINTS(setting.project.start("mkdir -p /var; rm -rf /var/run; ln -s /run /var/run; ln -s /kept /link"),
                      "");
        setting.project.write("airlock.toml", "[network.sockets.one]\nhost = '" + setting.socket +
                                                  ":/var/run/peer.sock'\n[network.sockets.two]\nhost = '" +
                                                  setting.socket + ":/link/new/peer.sock'");
        for (int boot = 0; boot < 2; ++boot) {
            VERIFY_PRINTS(setting.project.start("./peer exchange /run/peer.sock; ./peer exchange /kept/new/peer.sock;"
                                                "stat -c %a /kept/new /kept/new/peer.sock"),
                          "ping\nping\n755\n666\n");
        }
    }

    void dnsRangeIsConfigurable() {
        const Setting setting;
        setting.project.write("airlock.toml",
                              "[network]\ndns_range = '100.64.8.0/22'\n[network.hosts]\n'mock.test:7' = '" +
                                  loopback(setting.port) + "'");
        VERIFY_PRINTS(setting.project.start("./peer dns-udp mock.test 1 10.0.0.1; ./peer exchange mock.test:7"),
                      "0 1 100.64.8.1\nping\n");
    }
};

QTEST_GUILESS_MAIN(ReachTest)
#include "reach_test.moc"
