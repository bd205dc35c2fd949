// How TCP, UDP and DNS behave in the guest, on every route to and from the host. One boot serves all.

#include "tests/vm/network/peer_process.h"

#include <QTest>

#include <set>

using namespace airlock::test;

class ConnectionsTest : public QObject {
    Q_OBJECT

    struct Setting {
        Project project;
        uint16_t serverPort = 0;
        uint16_t intoGuestPort = 0;
        uint16_t intoGuestIpv6Port = 0;
        uint16_t intoNothingPort = 0;
        std::vector<Run> servers;
    };
    std::unique_ptr<Setting> setting;

    Outcome inGuest(const std::string& arguments) const { return setting->project.exec("./peer " + arguments); }

    void addTcpRoutes() const {
        QTest::addColumn<bool>("fromGuest");
        QTest::addColumn<std::string>("address");
        QTest::newRow("by name") << true << std::string("mock.test:7");
        QTest::newRow("port to the host") << true << std::string("127.0.0.1:7000");
        QTest::newRow("port into the guest") << false << loopback(setting->intoGuestPort);
    }

    void addAllRoutes() const {
        addTcpRoutes();
        QTest::newRow("socket to the host") << true << std::string("/run/deep/folder/peer.sock");
    }

    Outcome overRoute(const std::string& scenario) const {
        QFETCH(const bool, fromGuest);
        QFETCH(const std::string, address);
        return fromGuest ? inGuest(scenario + " " + address) : launchPeer({scenario, address}).finish();
    }

private Q_SLOTS:
    void initTestCase() {
        setting = std::make_unique<Setting>();
        auto& [project, serverPort, intoGuest, intoGuestIpv6, intoNothing, servers] = *setting;
        const std::string socket = project.scratch / "peer.sock";
        serverPort = freePort();
        servers.push_back(startPeerServer({"serve", loopback(serverPort), socket}));
        const uint16_t greeterPort = freePort();
        servers.push_back(startPeerServer({"greet", loopback(greeterPort)}));
        uint16_t closedPort = 0;
        std::set<uint16_t> taken;
        for (uint16_t* port : {&closedPort, &intoGuest, &intoGuestIpv6, &intoNothing}) {
            while (!taken.insert(*port = freePort()).second) {
            }
        }
        const auto forward = [](uint16_t host, int guest) {
            return "'" + std::to_string(host) + ":" + std::to_string(guest) + "',";
        };
        std::string config = "[network]\npolicy = 'deny-by-default'\n[network.rules.mock]\nallow = ['mock.test']\n";
        config += "[network.hosts]\n'mock.test:7' = '" + loopback(serverPort) + "'\n";
        config += "'mock.test:22' = '" + loopback(greeterPort) + "'\n";
        config += "'mock.test:9' = '" + loopback(closedPort) + "'\n";
        config += "[network.ports.all]\nhost = [" + forward(serverPort, 7000) + forward(closedPort, 7009) + "]\n";
        config += "guest = [" + forward(intoGuest, 4000) + forward(intoGuestIpv6, 4006) + forward(intoNothing, 4009);
        config += "]\n[network.sockets.peer]\nhost = '" + socket + ":/run/deep/folder/peer.sock'\n";
        project.write("airlock.toml", config);
        installPeer(project);
        project.boot();
        servers.push_back(project.launch({"exec", "./peer", "serve", "127.0.0.1:4000", "::1:4006"}));
        servers.back().await("listening\n");
    }

    void cleanupTestCase() { setting.reset(); }

    void serverThatGreetsFirstIsHeard() { VERIFY_PRINTS(inGuest("greeting mock.test:22"), "hello ping<end>\n"); }

    void serverThatAwaitsEightBinaryBytesAnswers_data() { addAllRoutes(); }
    void serverThatAwaitsEightBinaryBytesAnswers() { VERIFY_PRINTS(overRoute("exchange"), "ping\n"); }

    void answerArrivesAfterAHalfClose_data() { addAllRoutes(); }
    void answerArrivesAfterAHalfClose() { VERIFY_PRINTS(overRoute("half-close"), "heard question<end> <end>\n"); }

    void slowReaderGetsAllThatAServerSentBeforeClosing_data() { addAllRoutes(); }
    void slowReaderGetsAllThatAServerSentBeforeClosing() { VERIFY_PRINTS(overRoute("download"), "intact\n"); }

    void slowServerGetsAllThatAClientSentBeforeClosing_data() { addAllRoutes(); }
    void slowServerGetsAllThatAClientSentBeforeClosing() { VERIFY_PRINTS(overRoute("upload"), "intact\n"); }

    void uploadThatEndsTheMainCommandArrivesWhole() {
        const auto port = freePort();
        const Project project("[network.hosts]\n\"mock.test\" = \"127.0.0.1\"\n");
        const std::string slowReader = "import socket, sys, time\n"
                                       "server = socket.create_server(('127.0.0.1', int(sys.argv[1])))\n"
                                       "print('listening', flush=True)\n"
                                       "client, total = server.accept()[0], 0\n"
                                       "while data := client.recv(65536): total += len(data); time.sleep(0.02)\n"
                                       "print(total)";
        Run server(commandFor({"python3", "-c", slowReader, std::to_string(port)}, {}));
        server.await("listening");
        VERIFY_PRINTS(project.start("nc mock.test " + std::to_string(port) + " -e head -c 12000000 /dev/zero"), "");
        VERIFY_PRINTS(server.finish(), "listening\n12000000\n");
    }

    void clientKeepsSendingAfterTheServerHalfCloses() {
        VERIFY_PRINTS(inGuest("upload-after-end mock.test:7"), "intact\n");
    }

    void receiveBufferSmallerThanAPacketStallsNothing() {
        VERIFY_PRINTS(inGuest("small-window mock.test:7"), "intact\n");
    }

    void serversResetReachesTheClient_data() { addTcpRoutes(); }
    void serversResetReachesTheClient() { VERIFY_PRINTS(overRoute("suffer-reset"), "partial ECONNRESET\n"); }

    void clientsResetReachesTheServer_data() { addTcpRoutes(); }
    void clientsResetReachesTheServer() { VERIFY_PRINTS(overRoute("cause-reset"), "ECONNRESET\n"); }

    void portWhereNothingListensIsRefusedOrReset() {
        VERIFY_PRINTS(inGuest("listen mock.test:9"), "ECONNREFUSED\n");
        VERIFY_PRINTS(inGuest("listen 127.0.0.1:7009"), "ECONNRESET\n");
        VERIFY_PRINTS(launchPeer({"listen", loopback(setting->intoNothingPort)}).finish(), "ECONNRESET\n");
    }

    void forwardsServeIpv6LoopbackInTheGuest() {
        VERIFY_PRINTS(inGuest("exchange ::1:7000"), "ping\n");
        VERIFY_PRINTS(launchPeer({"exchange", loopback(setting->intoGuestIpv6Port)}).finish(), "ping\n");
    }

    void aThousandConnectionsAreOpenAtOnce() { VERIFY_PRINTS(inGuest("many mock.test:7"), "1000\n"); }

    void sourcePortCanBeUsedAgainAtOnce() { VERIFY_PRINTS(inGuest("reuse-port mock.test:7"), "20\n"); }

    void connectionIsRecordedWithItsProcess() {
        const auto outcome = setting->project.exec("echo $$; exec ./peer exchange mock.test:7");
        const auto hint = "\"pid\":" + outcome.out.substr(0, outcome.out.find('\n')) + ",\"process\":\"peer\"";
        QVERIFY2(eventually([&] { return setting->project.read(".airlock/sandbox/audit.jsonl").contains(hint); }),
                 outcome.report());
    }

    void nameHasOneAddressHoweverItIsAsked() {
        const auto first = inGuest("dns-udp mock.test 1 10.0.0.1");
        QVERIFY2(first.out.starts_with("0 1 198.18."), first.report());
        VERIFY_PRINTS(inGuest("dns-tcp MoCk.TeSt. 1 10.0.0.1"), first.out);
        // A program that names its own server gets the same answer, from inside the guest.
        VERIFY_PRINTS(inGuest("dns-udp mock.test 1 198.19.255.1"), first.out);
        VERIFY_PRINTS(inGuest("exchange MoCk.TeSt.:7"), "ping\n");
    }

    void aQueryIsAnsweredOnBothSidesOfWhatIsRead() {
        const auto plain = inGuest("dns-udp mock.test 1 10.0.0.1");
        QVERIFY2(plain.out.starts_with("0 1 198.18."), plain.report());
        for (const char* bytes : {"4096", "4097", "60000"})
            VERIFY_PRINTS(inGuest(std::string("dns-udp mock.test 1 10.0.0.1 ") + bytes), plain.out);
    }

    void aaaaSrvAndTxtGetNoErrorAndNoRecords() {
        VERIFY_PRINTS(setting->project.exec("for type in 28 33 16; do ./peer dns-udp mock.test $type 10.0.0.1; done"),
                      "0 0\n0 0\n0 0\n");
    }

    void udpFailsAtOnce() {
        VERIFY_PRINTS(inGuest("udp mock.test:7"), "ECONNREFUSED\n");
        VERIFY_PRINTS(inGuest("udp mock.test:443"), "ENETUNREACH\n");
        VERIFY_PRINTS(inGuest("udp-unconnected mock.test:443"), "ENETUNREACH\n");
    }

    void udpStillServesToFindTheOwnAddressAndOnLoopback() {
        VERIFY_PRINTS(inGuest("own-address mock.test:80"), "10.0.0.1\n");
        VERIFY_PRINTS(inGuest("udp-unconnected 127.0.0.1:443"), "sent\n");
    }

    void ipv6HasNoRouteOut() { VERIFY_PRINTS(inGuest("own-address 2001:db8::1:80"), "ENETUNREACH\n"); }

    void pingGetsNoReplyFromOutside() {
        const auto outcome = setting->project.exec("ping -c1 -W1 mock.test");
        QVERIFY2(outcome.code == 1 && outcome.out.contains("1 packets transmitted, 0 packets received"),
                 outcome.report());
    }
};

QTEST_GUILESS_MAIN(ConnectionsTest)
#include "connections_test.moc"
