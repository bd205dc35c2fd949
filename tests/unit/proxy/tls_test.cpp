// The authority, interception, passthrough and corporate proxies.
#include "tests/support/errors.h"
#include "tests/support/verify.h"
#include "tests/unit/proxy/support/rig.h"

#include <QTest>

#include <QJsonDocument>
#include <QJsonObject>
#include <spdlog/sinks/basic_file_sink.h>
#include <spdlog/spdlog.h>

using namespace airlock;
using namespace airlock::test;

class TlsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void authorityIsStoredPrivatelyAndReloaded();
    void damagedAuthorityIsNeverOverwritten();
    void leavesPassStrictVerification();
    void leavesAreCachedBackdatedAndRenewed();
    void pythonAcceptsTheChain();
    void largeHelloInThreeWritesGetsItsCertificate();
    void nameAtEndOfHelloIsFound();
    void helloWithoutNameGetsDialledHost();
    void unverifiedOriginIs502();
    void deniedServerNameIs403();
    void otherProtocolsAreRelayedInsideTls();
    void passthroughCarriesClientCertificate();
    void logSuggestsPassthrough();
    void requestsGoThroughCorporateProxy();
    void corporateProxyRefusalIs502();
    void corporateProxysPasswordIsNotShownToTheGuest();
};

namespace {

OriginServer startTinyproxy(const Scratch& scratch, const std::string& more) {
    const uint16_t port = freePort();
    const auto config =
        "Port " + std::to_string(port) + "\nListen 127.0.0.1\nTimeout 600\nBasicAuth me sesame\n" + more;
    return {{"tinyproxy", "-d", "-c", scratch.write("tinyproxy.conf", config)}, scratch / "tinyproxy.log", port};
}

std::string local(uint16_t port) {
    return "127.0.0.1:" + std::to_string(port);
}

} // namespace

void TlsTest::authorityIsStoredPrivatelyAndReloaded() {
    const Scratch scratch;
    const auto made = CertificateAuthority::loadOrCreate(scratch / "ca.json");
    using enum std::filesystem::perms;
    QCOMPARE(status(scratch / "ca.json").permissions(), owner_read | owner_write);
    auto object = QJsonDocument::fromJson(QByteArray::fromStdString(scratch.read("ca.json"))).object();
    QCOMPARE(object["cert"].toString().toStdString(), made.certificatePem());
    QCOMPARE(object.take("version").toInt(), 1);
    QCOMPARE(CertificateAuthority::loadOrCreate(scratch / "ca.json").certificatePem(), made.certificatePem());
    const auto unversioned = scratch.write("old.json", QJsonDocument(object).toJson().toStdString());
    QCOMPARE(CertificateAuthority::loadOrCreate(unversioned).certificatePem(), made.certificatePem());
}

void TlsTest::damagedAuthorityIsNeverOverwritten() {
    const Scratch scratch;
    const auto other = CertificateAuthority::loadOrCreate(scratch / "other.json");
    CertificateAuthority::loadOrCreate(scratch / "ca.json");
    const auto good = scratch.read("ca.json");
    const auto with = [&](const char* key, const QJsonValue& value) {
        auto object = QJsonDocument::fromJson(QByteArray::fromStdString(good)).object();
        object[key] = value;
        return QJsonDocument(object).toJson().toStdString();
    };
    for (const auto& content : {std::string(), good.substr(0, 300), with("key", "x"), with("cert", 1),
                                with("version", 2), with("cert", QString::fromStdString(other.certificatePem()))}) {
        const auto file = scratch.write("ca.json", content);
        VERIFY_HOLDS(errorOf([&] { CertificateAuthority::loadOrCreate(file); }), file.string());
        QCOMPARE(scratch.read("ca.json"), content);
    }
}

void TlsTest::leavesPassStrictVerification() {
    Rig rig;
    const std::string label(60, 'a');
    for (const std::string& host :
         std::vector<std::string>{"mock.test", "under_score.test", "192.0.2.1", "2001:db8::1",
                                  label + "." + label + "." + label + "." + label + ".test"}) {
        const auto leaf = rig.scratch.write("leaf.pem", rig.authority.leafFor(host).certificatePem());
        VERIFY_HOLDS(runTool({"openssl", "verify", "-x509_strict", "-purpose", "sslserver", "-CAfile", rig.trusted,
                              isAddressLiteral(host) ? "-verify_ip" : "-verify_hostname", host, leaf}),
                     "OK");
    }
}

void TlsTest::leavesAreCachedBackdatedAndRenewed() {
    using namespace std::chrono;
    Rig rig;
    const auto now = system_clock::now();
    const auto verifyAt = [&](const Credentials& leaf, system_clock::time_point time) {
        return runTool({"openssl", "verify", "-attime", std::to_string(system_clock::to_time_t(time)), "-CAfile",
                        rig.trusted, rig.scratch.write("leaf.pem", leaf.certificatePem())});
    };
    const auto first = rig.authority.leafFor("mock.test", now);
    VERIFY_HOLDS(verifyAt(first, now - hours(24)), "OK");
    QCOMPARE(rig.authority.leafFor("mock.test", now + hours(1)).certificatePem(), first.certificatePem());
    VERIFY_HOLDS(verifyAt(rig.authority.leafFor("mock.test", now + days(29)), now + days(35)), "OK");
}

void TlsTest::pythonAcceptsTheChain() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "http", &rig.originCa);
    rig.route("mock.test", origin.port);
    VERIFY_HOLDS(rig.python("import urllib.request\nconnect = socket.create_connection\n"
                            "socket.create_connection = lambda *_: connect(('127.0.0.1', port))\n"
                            "context = ssl.create_default_context(cafile=ca)\n"
                            "assert context.verify_flags & ssl.VERIFY_X509_STRICT\n"
                            "print(urllib.request.urlopen('https://mock.test/a', context=context).read())"),
                 "GET /a HTTP/1.1");
}

void TlsTest::largeHelloInThreeWritesGetsItsCertificate() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "greet", &rig.originCa);
    rig.route("mock.test", origin.port);
    QCOMPARE(rig.python("import time\ncontext = ssl.create_default_context(cafile=ca)\n"
                        "context.set_alpn_protocols([c * 200 for c in 'abcdefghij'])\n"
                        "into, out = ssl.MemoryBIO(), ssl.MemoryBIO()\n"
                        "tls = context.wrap_bio(into, out, server_hostname='api.mock.test')\n"
                        "s = socket.create_connection(('127.0.0.1', port)); s.setsockopt(6, socket.TCP_NODELAY, 1)\n"
                        "while True:\n"
                        "    try: print(tls.read()); break\n"
                        "    except ssl.SSLWantReadError: data = out.read()\n"
                        "    for part in data[:3], data[3:1200], data[1200:]: s.sendall(part); time.sleep(0.02)\n"
                        "    into.write(s.recv(65536))"),
             "b'hello\\r\\n'\n");
}

/// No library puts the name last, so the hello is made here. TLS 1.2 shows the certificate in the clear.
void TlsTest::nameAtEndOfHelloIsFound() {
    using namespace std::string_literals;
    Rig rig;
    const auto origin = startPython(rig.scratch, "http", &rig.originCa);
    rig.route("mock.test", origin.port);
    const auto sized = [](const std::string& bytes) {
        return std::string{static_cast<char>(bytes.size() >> 8), static_cast<char>(bytes.size())} + bytes;
    };
    const auto groups = "\0\x0a"s + sized(sized("\0\x17"s));
    const auto signatures = "\0\x0d"s + sized(sized("\4\3"));
    const auto padding = "\0\x15"s + sized(std::string(2000, 0));
    const auto name = "\0\0"s + sized(sized('\0' + sized("last.mock.test")));
    const auto hello = "\1\0"s + sized("\3\3" + std::string(33, 0) + sized("\xc0\x2b") + "\1\0"s +
                                       sized(groups + signatures + padding + name));
    RawClient client(rig.bridge().expose("mock.test", 443));
    for (size_t start = 0; start < hello.size(); start += 700)
        client.send("\x16\3\1" + sized(hello.substr(start, 700)));
    QVERIFY(client.readUntil("last.mock.test").ends_with("last.mock.test"));
}

void TlsTest::helloWithoutNameGetsDialledHost() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "http", &rig.originCa);
    rig.route("*", origin.port);
    for (const auto* host : {"mock.test", "192.0.2.7"}) {
        for (const auto* version : {"-tls1_2", "-tls1_3"}) {
            VERIFY_HOLDS(runTool({"openssl", "s_client", "-noservername", version, "-verify_return_error", "-CAfile",
                                  rig.trusted, isAddressLiteral(host) ? "-verify_ip" : "-verify_hostname", host,
                                  "-connect", local(rig.bridge().expose(host, 443))}),
                         "Verification: OK");
        }
    }
}

void TlsTest::unverifiedOriginIs502() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "http", &rig.originCa);
    const Scratch elsewhere;
    const TestCa unknown(elsewhere.path());
    const auto stranger = startPython(elsewhere, "http", &unknown);
    rig.route("wrong.test", origin.port);
    rig.route("mock.test", stranger.port);
    VERIFY_HOLDS(rig.curl({"https://wrong.test/"}, "wrong.test").output, "hostname mismatch");
    const auto page = rig.curl({"-i", "https://mock.test/"}).output;
    for (const auto* part : {" 502", "mock.test:443", "failed verification", "CN=Test Root", "SSL_CERT_FILE"})
        VERIFY_HOLDS(page, part);
    QVERIFY(!elsewhere.read("http.log").contains("GET"));
}

void TlsTest::deniedServerNameIs403() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "http", &rig.originCa);
    rig.route("mock.test", origin.port);
    rig.setup.network.policy = PolicyMode::DenyByDefault;
    rig.setup.network.rules = {makeRule("mock", {"mock.test"})};
    VERIFY_HOLDS(rig.curl({"-H", "Host: mock.test", "https://other.mock.test/"}).output, "blocked other.mock.test:443");
    VERIFY_HOLDS(rig.curl({"-H", "Host: other.mock.test", "https://mock.test/"}).output, "blocked other.mock.test:443");
    VERIFY_HOLDS(rig.curl({"https://mock.test/"}).output, "GET / HTTP/1.1");
}

void TlsTest::otherProtocolsAreRelayedInsideTls() {
    Rig rig;
    const auto greet = startPython(rig.scratch, "greet", &rig.originCa);
    const auto eight = startPython(rig.scratch, "eight", &rig.originCa);
    rig.route("mock.test:993", greet.port);
    rig.route("mock.test:8883", eight.port);
    const std::string open = "s = ssl.create_default_context(cafile=ca).wrap_socket("
                             "socket.create_connection(('127.0.0.1', port)), server_hostname='mock.test')\n";
    QCOMPARE(rig.python(open + "print(s.recv(5)); s.recv(2); s.send(b'x'); print(s.recv(1))", "mock.test", 993),
             "b'hello'\nb'x'\n");
    QCOMPARE(rig.python(open + "s.send(bytes(8)); print(s.recv(1))", "mock.test", 8883), "b'N'\n");
}

void TlsTest::passthroughCarriesClientCertificate() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "mutual", &rig.originCa);
    rig.route("mock.test", origin.port);
    rig.setup.network.rules = {makeRule("direct", {"mock.test"}, {}, true)};
    VERIFY_HOLDS(rig.curl({"--cacert", rig.originCa.root, "--cert", rig.originCa.certificate, "--key", rig.originCa.key,
                           "https://mock.test/"})
                     .output,
                 "GET / HTTP/1.1");
    QVERIFY(rig.events.connection(1).passthrough);
}

void TlsTest::logSuggestsPassthrough() {
    const Scratch logs;
    const auto previous = spdlog::default_logger();
    const auto restore = qScopeGuard([&] { spdlog::set_default_logger(previous); });
    spdlog::set_default_logger(spdlog::basic_logger_mt("file", logs / "log"));
    spdlog::flush_on(spdlog::level::warn);
    Rig rig;
    const auto mutual = startPython(rig.scratch, "mutual", &rig.originCa);
    const auto ordinary = startNginx(rig.scratch, rig.originCa);
    rig.route("mock.test", mutual.port);
    rig.route("*.mock.test", ordinary.port);
    VERIFY_HOLDS(rig.curl({"-i", "https://mock.test/"}).output, " 502");
    QVERIFY(rig.curl({"--cacert", rig.originCa.root, "https://a.mock.test/"}, "a.mock.test").code != 0);
    QVERIFY(rig.curl({"--pinnedpubkey", "sha256//" + std::string(43, 'A') + "=", "https://b.mock.test/"}, "b.mock.test")
                .code != 0);
    for (const uint64_t id : {1, 2, 3}) rig.events.connection(id);
    for (const auto* part : {"mock.test asks for a client certificate", "client of a.mock.test",
                             "client of b.mock.test", "passthrough = true"}) {
        VERIFY_HOLDS(logs.read("log"), part);
    }
}

void TlsTest::requestsGoThroughCorporateProxy() {
    Rig rig;
    const auto secure = startPython(rig.scratch, "http", &rig.originCa);
    const auto plain = startPython(rig.scratch, "http");
    // tinyproxy could not resolve these names, so it hands them on.
    const auto tunnel = startPython(rig.scratch, "tunnel");
    const auto company =
        startTinyproxy(rig.scratch, "Upstream http " + local(tunnel.port) + " \"mock.test\"\nUpstream http " +
                                        local(plain.port) + " \"plain.test\"\n");
    auto& variables = rig.setup.environment.variables;
    variables["HTTPS_PROXY"] = variables["http_proxy"] = "http://me:sesame@" + local(company.port);
    variables["NO_PROXY"] = "direct.test";
    VERIFY_HOLDS(rig.curl({"https://mock.test/a"}, "mock.test", secure.port).output, "GET /a HTTP/1.1");
    const auto forwarded = rig.curl({"http://plain.test/b"}, "plain.test", 80).output;
    VERIFY_HOLDS(forwarded, "GET http://plain.test:80/b");
    VERIFY_HOLDS(forwarded, "tinyproxy");
    VERIFY_HOLDS(rig.bridge().refusals("direct.test", 443).front(), "cannot resolve direct.test");
    VERIFY_HOLDS(rig.bridge().refusals("127.0.0.1", 22).front(), "local to the host");
}

void TlsTest::corporateProxysPasswordIsNotShownToTheGuest() {
    Rig rig;
    const auto repeating = startPython(rig.scratch, "http");
    rig.setup.environment.variables["HTTP_PROXY"] = "http://me:sesame@" + local(repeating.port);
    const auto page = rig.curl({"-X", "TRACE", "http://plain.test/"}, "plain.test", 80).output;
    VERIFY_HOLDS(page, "Proxy-Authorization: Basic ************\r\n");
}

void TlsTest::corporateProxyRefusalIs502() {
    Rig rig;
    const auto company = startTinyproxy(rig.scratch, "Upstream http " + local(freePort()) + "\n");
    rig.setup.environment.variables["HTTPS_PROXY"] = "http://me:wrong@" + local(company.port);
    const auto page = rig.curl({"-i", "https://mock.test/"}).output;
    VERIFY_HOLDS(page, " 502");
    VERIFY_HOLDS(page, "the proxy in HTTPS_PROXY answered 40");
    QVERIFY(!page.contains("wrong"));
}

QTEST_GUILESS_MAIN(TlsTest)
#include "tls_test.moc"
