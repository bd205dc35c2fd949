// What is decided, dialled and relayed, below HTTP.
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/proxy/audit_log.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/dial/dialler.h"
#include "engine/route/corporate_proxy.h"
#include "tests/support/errors.h"
#include "tests/support/limits.h"
#include "tests/unit/proxy/support/rig.h"

#include <QTest>

#include <QJsonDocument>
#include <QJsonObject>

using namespace airlock;
using namespace airlock::test;

class ConnectionsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void deniedNameIsNeverResolvedOrDialled();
    void illegalDestinationsAreRefused();
    void hostLocalAddressesAreNotDialled();
    void exactAllowReachesHostLocalAddress();
    void rangesDecideByAddress();
    void addressesAreTriedInTurn();
    void systemResolverFindsLocalhost();
    void closedPortIsRefused();
    void connectionsAreCapped();
    void serverThatGreetsFirstWorks();
    void serverThatAnswersEightBytesWorks();
    void textWithoutLineEndIsRelayed();
    void pausingInsideRequestLineSkipsNoCheck();
    void deniedOtherProtocolIsReset();
    void halfClosedClientGetsWholeAnswer();
    void fiftyMegabytesArriveEachWay();
    void resetIsPassedOn();
    void socketWithLongPathIsForwarded();
    void forwardsAreCheckedAgainstConfig();
    void portInUseIsClearError();
    void newPolicyClosesWhatItDenies();
    void noProxyEntriesAreUnderstood();
    void auditLogRedactsAndEscapes();
    void auditLogRotatesWithoutLosingLines();
};

namespace {

/// Records what is asked of it, and opens no socket.
struct FakeNetwork final : Resolver, Dialler {
    kj::Promise<std::vector<std::string>> resolve(std::string name) override {
        log += "resolve " + name + ";";
        return answer;
    }
    kj::Promise<kj::Own<kj::AsyncIoStream>> dial(std::string address, uint16_t) override {
        log += "dial " + address + ";";
        if (address == silent) return kj::NEVER_DONE;
        if (!closed.empty() && address.starts_with(closed)) throw Error("refused");
        auto pipe = kj::newTwoWayPipe();
        return pipe.ends[0].attach(kj::mv(pipe.ends[1]));
    }
    void serve(Rig& rig) {
        rig.setup.resolver = this;
        rig.setup.dialler = this;
    }

    std::vector<std::string> answer;
    std::string silent;
    std::string closed;
    std::string log;
};

constexpr auto digestOfAbc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

std::string askAndHalfClose(uint16_t port) {
    RawClient client(port);
    client.send("abc");
    client.halfClose();
    return client.readAll();
}

} // namespace

void ConnectionsTest::deniedNameIsNeverResolvedOrDialled() {
    FakeNetwork network;
    Rig rig;
    network.serve(rig);
    rig.setup.network.policy = PolicyMode::DenyByDefault;
    const auto page = rig.curl({"-i", "https://secret.test/x"}, "Secret.Test.").output;
    VERIFY_HOLDS(page, " 403");
    VERIFY_HOLDS(page, "[network.rules.allow-secret-test]\nallow = [\"secret.test:443\"]");
    VERIFY_HOLDS(rig.curl({"-i", "-d", "x", "http://secret.test/"}, "secret.test", 80).output, " 403");
    VERIFY_HOLDS(rig.curl({"-i", "--http2-prior-knowledge", "http://secret.test/"}, "secret.test", 80).output,
                 "HTTP/2 403");
    QCOMPARE(network.log, "");
    const auto request = rig.events.request(1);
    QVERIFY(!request.allowed && request.tls);
    QCOMPARE(request.target, "/x");
    QVERIFY(!rig.events.connection(1).allowed);
}

void ConnectionsTest::illegalDestinationsAreRefused() {
    FakeNetwork network;
    Rig rig;
    network.serve(rig);
    for (const auto& host : {std::string(), std::string("a b.test"), std::string("a\0.test", 7), std::string("0x7f.1"),
                             std::string("a.test\r\nX: y"), std::string(100000, 'a')}) {
        VERIFY_HOLDS(rig.bridge().refusals(host, 443).front(), "not valid");
    }
    VERIFY_HOLDS(rig.bridge().refusals("a.test", 0).front(), "not valid");
    QCOMPARE(network.log, "");
}

void ConnectionsTest::hostLocalAddressesAreNotDialled() {
    FakeNetwork network;
    Rig rig;
    network.serve(rig);
    rig.setup.network.rules = {makeRule("wide", {"*.test"})};
    for (const auto* address : {"127.0.0.1", "127.9.9.9", "0.0.0.0", "169.254.1.1", "::1", "::", "fe80::1",
                                "fe80::1%eth0", "::ffff:127.0.0.1", "::ffff:a9fe:101", "64:ff9b::7f00:1"}) {
        network.answer = {address};
        VERIFY_HOLDS(rig.bridge().refusals("rebound.test", 22).front(), "local to the host");
    }
    VERIFY_HOLDS(rig.bridge().refusals("::ffff:127.0.0.1", 22).front(), "local to the host");
    VERIFY_HOLDS(rig.curl({"-i", "http://rebound.test/"}, "rebound.test", 80).output, " 403");
    QVERIFY(!network.log.contains("dial"));

    network.log.clear();
    network.answer = {"127.0.0.1", "192.0.2.1"};
    QCOMPARE(rig.bridge().refusals("mixed.test", 22).front(), "");
    QCOMPARE(network.log, "resolve mixed.test;dial 192.0.2.1;");
}

void ConnectionsTest::exactAllowReachesHostLocalAddress() {
    FakeNetwork network;
    Rig rig;
    network.serve(rig);
    network.answer = {"127.0.0.1"};
    rig.setup.network.rules = {makeRule("local", {"dev.test:22"})};
    QCOMPARE(rig.bridge().refusals("dev.test", 22).front(), "");
    VERIFY_HOLDS(rig.bridge().refusals("dev.test", 25).front(), "local to the host");
}

void ConnectionsTest::rangesDecideByAddress() {
    FakeNetwork network;
    Rig rig;
    network.serve(rig);
    rig.setup.network.policy = PolicyMode::DenyByDefault;
    rig.setup.network.rules = {makeRule("lab", {"192.0.2.0/24", "127.0.0.0/8", "*.test"}, {"192.0.2.128/25"})};
    rig.setup.network.hosts = {{Pattern::parse("led.test").value(), "inner.example"}};
    QCOMPARE(rig.bridge().refusals("192.0.2.1", 22).front(), "");
    VERIFY_HOLDS(rig.bridge().refusals("127.0.0.2", 22).front(), "local to the host");
    network.answer = {"192.0.2.1"};
    VERIFY_HOLDS(rig.bridge().refusals("lab.example", 22).front(), "no rule allows it");
    QCOMPARE(rig.bridge().refusals("lab.test", 22).front(), "");

    network.log.clear();
    network.answer = {"192.0.2.200", "::ffff:192.0.2.201"};
    VERIFY_HOLDS(rig.bridge().refusals("lab.test", 22).front(), "in a range that the rule \"lab\" denies");
    network.answer = {"192.0.2.200", "192.0.2.2"};
    QCOMPARE(rig.bridge().refusals("lab.test", 22).front(), "");
    QCOMPARE(network.log, "resolve lab.test;resolve lab.test;dial 192.0.2.2;");
    QCOMPARE(rig.bridge().refusals("led.test", 22).front(), "");
    network.answer = {"192.0.2.200"};
    VERIFY_HOLDS(rig.bridge().refusals("led.test", 22).front(), "in a range");
}

void ConnectionsTest::addressesAreTriedInTurn() {
    FakeNetwork network;
    Rig rig;
    network.serve(rig);
    network.answer = {"2001:db8::1", "192.0.2.1", "192.0.2.2"};
    network.silent = "2001:db8::1";
    network.closed = "192.0.2.1";
    QCOMPARE(rig.bridge().refusals("many.test", 22).front(), "");
    QCOMPARE(network.log, "resolve many.test;dial 2001:db8::1;dial 192.0.2.1;dial 192.0.2.2;");

    network.closed = "192.0.2.";
    VERIFY_LIMIT(limits::addressesTried, "refused", [&](size_t n) {
        network.answer.clear();
        while (--n > 0) network.answer.push_back("192.0.2." + std::to_string(n));
        network.answer.emplace_back("198.51.100.1");
        return rig.bridge().refusals("more.test", 22).front();
    });
}

void ConnectionsTest::systemResolverFindsLocalhost() {
    auto io = kj::setupAsyncIo();
    auto resolver = systemResolver();
    (void)resolver->resolve("localhost"); // a dropped lookup must do no harm
    QVERIFY(std::ranges::contains(resolver->resolve("localhost").wait(io.waitScope), "127.0.0.1"));
}

void ConnectionsTest::closedPortIsRefused() {
    Rig rig;
    rig.route("mock.test", freePort());
    VERIFY_HOLDS(rig.bridge().refusals("mock.test", 80).front(), "cannot connect to mock.test:80");
    VERIFY_HOLDS(rig.events.connection(1).error, "Connection refused");
}

void ConnectionsTest::connectionsAreCapped() {
    FakeNetwork network;
    Rig rig;
    network.serve(rig);
    const auto refusals = rig.bridge().refusals("192.0.2.1", 22, limits::connections + 1);
    QCOMPARE(refusals[limits::connections - 1], "");
    VERIFY_HOLDS(refusals.back(), "connections are open already");
    QVERIFY(eventually([&] { return rig.bridge().refusals("192.0.2.1", 22).front().empty(); }));
}

void ConnectionsTest::serverThatGreetsFirstWorks() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "greet");
    rig.route("mock.test", origin.port);
    RawClient client(rig.bridge().expose("mock.test", 3306));
    QCOMPARE(client.readUntil("\n"), "hello\r\n");
    client.send("GET / HTTP/1.1\r\n");
    client.halfClose();
    QCOMPARE(client.readAll(), "GET / HTTP/1.1\r\n<end>");
    const auto event = rig.events.connection(1);
    QCOMPARE(event.bytesSent, 16U);
    QCOMPARE(event.bytesReceived, 23U);
    QCOMPARE(event.process.name, "client");
    QCOMPARE(event.error, "");
}

void ConnectionsTest::serverThatAnswersEightBytesWorks() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "eight");
    rig.route("mock.test", origin.port);
    RawClient client(rig.bridge().expose("mock.test", 5432));
    client.send({"\0\0\0\x08\x04\xd2\x16\x2f", 8});
    QCOMPARE(client.readUntil("N"), "N");
}

void ConnectionsTest::textWithoutLineEndIsRelayed() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "eight");
    rig.route("mock.test", origin.port);
    RawClient client(rig.bridge().expose("mock.test", 6379));
    client.send("GET key1");
    QCOMPARE(client.readUntil("N"), "N");
    client.send("\r\nmore");
    QCOMPARE(client.readUntil("more"), "\r\nmore");
}

void ConnectionsTest::pausingInsideRequestLineSkipsNoCheck() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "eight");
    rig.route("mock.test", origin.port);
    RawClient client(rig.bridge().expose("mock.test", 80));
    client.send("PROPFIND");
    QCOMPARE(client.readUntil("N"), "N");
    client.send(" / HTTP/1.1\r\nHost: denied.test\r\n\r\n");
    QCOMPARE(client.readAll(), "<reset>");
}

void ConnectionsTest::deniedOtherProtocolIsReset() {
    Rig rig;
    rig.setup.network.policy = PolicyMode::DenyAlways;
    RawClient speaking(rig.bridge().expose("mock.test", 443));
    speaking.send("SSH-2.0-client\r\n");
    QCOMPARE(speaking.readAll(), "<reset>");
    QCOMPARE(RawClient(rig.bridge().expose("mock.test", 3306)).readAll(), "<reset>");
    QCOMPARE(RawClient(rig.bridge().expose("mock.test", 4444)).readAll(), "<reset>");
}

void ConnectionsTest::halfClosedClientGetsWholeAnswer() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "digest");
    const uint16_t hostPort = freePort();
    rig.route("mock.test", origin.port);
    rig.setup.network.toHost = {{"out", origin.port, 7000}};
    rig.setup.network.toGuest = {{"in", hostPort, origin.port}};
    for (const uint16_t port :
         {rig.bridge().expose("mock.test", 7), rig.bridge().exposeForwardedPort(7000), hostPort}) {
        QCOMPARE(askAndHalfClose(port), digestOfAbc + std::string("<end>"));
    }
    QCOMPARE(rig.events.connection(3).kind, ConnectionEvent::Kind::PortToGuest);
}

void ConnectionsTest::fiftyMegabytesArriveEachWay() {
    Rig rig;
    const auto digest = startPython(rig.scratch, "digest");
    const auto flood = startPython(rig.scratch, "flood");
    rig.route("mock.test:1", digest.port);
    rig.route("mock.test:2", flood.port);
    const std::string open =
        "import hashlib\ndata = bytes(range(250)) * 200000\ns = socket.create_connection(('127.0.0.1', port))\n";
    QCOMPARE(rig.python(open + "s.sendall(data); s.shutdown(1)\n"
                               "print(s.makefile().read() == hashlib.sha256(data).hexdigest())",
                        "mock.test", 1),
             "True\n");
    QCOMPARE(rig.python(open + "print(b''.join(iter(lambda: s.recv(512), b'')) == data)", "mock.test", 2), "True\n");
}

void ConnectionsTest::resetIsPassedOn() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "reset");
    rig.route("mock.test", origin.port);
    RawClient client(rig.bridge().expose("mock.test", 7));
    client.send("\1");
    QCOMPARE(client.readUntil("bye"), "bye");
    client.send("\1");
    QCOMPARE(client.readAll(), "<reset>");
}

void ConnectionsTest::socketWithLongPathIsForwarded() {
    Rig rig;
    const auto folder = rig.scratch / std::string(150, 'd');
    makeDirectories(folder);
    const ChildProcess server(
        commandFor({"python3", "-c",
                    "import os, socket, sys; os.chdir(sys.argv[1]); s = socket.socket(socket.AF_UNIX)\n"
                    "s.bind('new'); s.listen(); os.rename('new', 's'); c = s.accept()[0]\n"
                    "c.sendall(c.makefile('rb').read().upper())",
                    folder},
                   rig.scratch.environment()));
    QVERIFY(eventually([&] { return exists(folder / "s"); }));
    rig.setup.network.sockets = {{"long", folder / "s", "/run/s"}};
    const auto port = rig.bridge().exposeForwardedSocket("/run/s");
    QCOMPARE(askAndHalfClose(port), "ABC<end>");

    // Once it is removed from the config, it is not even tried.
    rig.events.connection(1);
    const auto before = rig.events.all().size();
    rig.bridge().withProxy([](Proxy& proxy, kj::Timer&) { proxy.setRoutes({}).detach([](kj::Exception&&) {}); });
    QCOMPARE(RawClient(port).readAll(), "<reset>");
    QCOMPARE(rig.events.all().size(), before);
}

void ConnectionsTest::forwardsAreCheckedAgainstConfig() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "greet");
    const uint16_t hostPort = freePort();
    rig.setup.network.policy = PolicyMode::DenyByDefault;
    rig.setup.network.toHost = {{"out", origin.port, 7000}};
    rig.setup.network.toGuest = {{"in", hostPort, origin.port}};
    auto& bridge = rig.bridge();
    QCOMPARE(RawClient(bridge.exposeForwardedPort(origin.port)).readAll(), "<reset>");
    QCOMPARE(RawClient(bridge.exposeForwardedSocket(rig.scratch / "other")).readAll(), "<reset>");
    QCOMPARE(RawClient(bridge.exposeForwardedPort(7000)).readUntil("\n"), "hello\r\n");
    bridge.withProxy([](Proxy& proxy, kj::Timer&) { proxy.setPolicy({PolicyMode::DenyAlways, {}}); });
    QCOMPARE(RawClient(bridge.exposeForwardedPort(7000)).readAll(), "<reset>");
    QCOMPARE(RawClient(hostPort).readUntil("\n"), "hello\r\n");
}

void ConnectionsTest::portInUseIsClearError() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "greet");
    rig.setup.network.toGuest = {{"web", origin.port, 80}};
    VERIFY_HOLDS(errorOf([&] { rig.bridge(); }), "network.ports.web: cannot listen on 127.0.0.1:" +
                                                     std::to_string(origin.port) + ": the port is already in use");
}

void ConnectionsTest::newPolicyClosesWhatItDenies() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "greet");
    rig.route("*.test", origin.port);
    RawClient doomed(rig.bridge().expose("a.test", 7));
    RawClient spared(rig.bridge().expose("b.test", 7));
    doomed.readUntil("\n");
    spared.readUntil("\n");
    rig.bridge().withProxy([](Proxy& proxy, kj::Timer&) {
        proxy.setPolicy({PolicyMode::AllowByDefault, {makeRule("no", {}, {"a.test"})}});
    });
    QCOMPARE(doomed.readAll(), "<reset>");
    spared.send("still");
    QCOMPARE(spared.readUntil("still"), "still");
}

void ConnectionsTest::noProxyEntriesAreUnderstood() {
    const Environment environment{{{"https_proxy", "HTTP://me:p%40ss@Proxy.test:3128/"},
                                   {"NO_PROXY", "a.test, .b.test,*.c.test,d.test:8443,10.0.0.0/8,2001:db8::1"}}};
    const auto proxy = CorporateProxy::from(environment, "HTTPS_PROXY").value();
    QCOMPARE(proxy.host, "proxy.test");
    QCOMPARE(proxy.port, 3128);
    QCOMPARE(proxy.authorization, "Basic bWU6cEBzcw==");
    for (const auto* host : {"a.test", "x.a.test", "b.test", "x.c.test", "10.2.3.4", "2001:db8::1"})
        QVERIFY2(!proxy.serves(host, 443), host);
    for (const auto* host : {"xa.test", "d.test", "11.0.0.1"}) QVERIFY2(proxy.serves(host, 443), host);
    QVERIFY(!proxy.serves("d.test", 8443));
}

void ConnectionsTest::auditLogRedactsAndEscapes() {
    const Scratch scratch;
    RequestEvent event;
    event.phase = TrafficPhase::Ended;
    event.target = "/\"\\\n\xff";
    event.headers = {{"Authorization", "hush"}, {"x-api-KEY", "hush"}, {"Accept", "a/b"}};
    event.responseHeaders = {{"Set-Cookie", "hush"}};
    AuditLog log(scratch / "audit.jsonl");
    log.publish(event);
    QVERIFY(eventually([&] { return scratch.read("audit.jsonl").ends_with('\n'); }));
    const auto text = scratch.read("audit.jsonl");
    QVERIFY(!text.contains("hush"));
    QCOMPARE(std::ranges::count(text, '\n'), 1);
    const auto line = QJsonDocument::fromJson(QByteArray::fromStdString(text));
    QCOMPARE(line["version"].toInt(), 1);
    QCOMPARE(line["headers"][2][1].toString(), "a/b");
    QVERIFY(line["target"].toString().startsWith("/\"\\"));
}

void ConnectionsTest::auditLogRotatesWithoutLosingLines() {
    const Scratch scratch;
    scratch.write("log", "{\"cut");
    {
        AuditLog log(scratch / "log", {.fileBytes = 2000, .olderFiles = 2});
        for (ConnectionEvent event; ++event.id <= 100;) log.publish(event);
    }
    QVERIFY(!exists(scratch / "log.3"));
    QByteArray kept;
    for (const auto* name : {"log.2", "log.1", "log"}) {
        QVERIFY(scratch.read(name).size() <= 2000);
        kept += scratch.read(name);
    }
    const auto lines = kept.trimmed().split('\n');
    QVERIFY(lines.size() > 15);
    for (qsizetype index = 0; index < lines.size(); ++index) {
        QCOMPARE(QJsonDocument::fromJson(lines[index])["id"].toInteger(), 101 - lines.size() + index);
    }
}

QTEST_GUILESS_MAIN(ConnectionsTest)
#include "connections_test.moc"
