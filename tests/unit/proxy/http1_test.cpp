// HTTP/1.1, mostly as literal exchanges.
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/proxy/http/filter.h"
#include "tests/support/verify.h"
#include "tests/unit/proxy/support/rig.h"

#include <QTest>

#include <QCryptographicHash>

using namespace airlock;
using namespace airlock::test;

class Http1Test : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void init();
    void cleanup();
    void messagesArriveAsSent();
    void fieldsForTheProxyGoNoFurther();
    void anEarlyYesLosesNoneOfTheUpload();
    void connectionIsKeptAndPipelined();
    void originThatHangsUpIsDialledAgain();
    void trailersAndInterimRepliesArrive();
    void unsizedReplyIsFramedForEachVersion();
    void truncatedReplyIsNotCompleted();
    void ambiguousRequestsAreRefused();
    void ambiguousReplyIs502();
    void uploadsArriveWhole();
    void gitPushesAndClones();
    void originMayRefuseAnUploadFirst();
    void deniedUploadStillGetsIts403();
    void everyRequestsAuthorityIsChecked();
    void eventsArriveOneByOne();
    void webSocketFlowsBothWays();
    void upgradeToHttp2IsDeclined();
    void requestsAreReported();
    void filterRunsOnlyWhereNamesAgree();
    void filterCannotBreakFraming();

private:
    RawClient connect(const std::string& host = "mock.test") { return RawClient(rig->bridge().expose(host, 80)); }
    /// Sends, half-closes, and gives all that comes back.
    std::string exchange(const std::string& request, const std::string& host = "mock.test");
    void installFilter();

    std::optional<Rig> rig;
    std::unique_ptr<OriginServer> origin;
};

namespace {

std::string get(const std::string& path, const std::string& host = "mock.test") {
    return "GET " + path + " HTTP/1.1\r\nHost: " + host + "\r\n\r\n";
}

struct TestFilter final : http::Filter {
    kj::Promise<http::Response> handle(http::Request request, const http::RequestContext& context,
                                       http::Next next) override {
        if (request.target == "/deny") {
            context.markDenied("gate");
            return http::textResponse(403, "no");
        }
        if (request.target == "/swap") request.body = http::makeBody("swapped");
        request.headers.add("X-Added", request.target == "/break" ? "hush\r\nX: y" : "hush");
        return next(std::move(request));
    }
    bool restricts(std::string_view host, uint16_t) const override { return host == "gated.mock.test"; }
};

} // namespace

void Http1Test::init() {
    rig.emplace();
    origin.reset(new OriginServer(startPython(rig->scratch, "http")));
    rig->route("*", origin->port);
    rig->setup.network.policy = PolicyMode::DenyByDefault;
    rig->setup.network.rules = {makeRule("mock", {"mock.test", "*.mock.test"})};
}

void Http1Test::cleanup() {
    origin.reset();
    rig.reset();
}

std::string Http1Test::exchange(const std::string& request, const std::string& host) {
    auto client = connect(host);
    client.send(request);
    client.halfClose();
    return client.readAll();
}

void Http1Test::installFilter() {
    rig->bridge().withProxy([](Proxy& proxy, kj::Timer&) { proxy.setFilter(kj::heap<TestFilter>()); });
}

void Http1Test::messagesArriveAsSent() {
    const std::string request =
        "FROB /a/../%7e?q=|{} HTTP/1.1\r\nx-LOW: 1\r\nHOST: mock.test\r\nEmpty: \r\nx-low: \xc3\xa9\r\n"
        "content-length: 2\r\nConnection: keep-alive\r\n\r\nhi";
    QCOMPARE(exchange(request),
             "HTTP/1.1 200 Fine\r\nSet-Cookie: a=1\r\nx-ODD: 1\r\nSet-Cookie: b=2\r\nContent-Length: " +
                 std::to_string(request.size()) + "\r\n\r\n" + request + "<end>");
}

void Http1Test::fieldsForTheProxyGoNoFurther() {
    installFilter();
    VERIFY_HOLDS(
        exchange("GET / HTTP/1.1\r\nHost: mock.test\r\nConnection: X-Added, X-Hop, TE\r\nX-Hop: 1\r\nTE: gzip, "
                 "trailers\r\n\r\n"),
        "GET / HTTP/1.1\r\nHost: mock.test\r\nConnection: TE\r\nTE: trailers\r\nX-Added: hush\r\n\r\n");
}

void Http1Test::anEarlyYesLosesNoneOfTheUpload() {
    VERIFY_HOLDS(exchange("PUT /early HTTP/1.1\r\nHost: mock.test\r\nContent-Length: 8000000\r\n\r\n" +
                          std::string(8'000'000, 'x')),
                 "204 Taken");
    QVERIFY(eventually([&] { return readFile(rig->scratch / "early", 100) == "8000000"; }));
}

void Http1Test::connectionIsKeptAndPipelined() {
    const auto replies = exchange(get("/peer") + "HEAD /peer HTTP/1.1\r\nHost: mock.test\r\n\r\n\r\n" + get("/peer"));
    const auto head = replies.substr(0, replies.find("\r\n\r\n") + 4);
    const auto reply = replies.substr(0, replies.find('\n', head.size()) + 1);
    VERIFY_HOLDS(head, "200 Fine");
    QCOMPARE(replies, reply + head + reply + "<end>");
}

void Http1Test::originThatHangsUpIsDialledAgain() {
    auto client = connect();
    for (int round = 0; round < 20; ++round) {
        client.send(get("/hangup"));
        QCOMPARE(client.readUntil("\r\n"), "HTTP/1.1 200 Fine\r\n");
        client.readUntil("done\n");
    }
}

void Http1Test::trailersAndInterimRepliesArrive() {
    QCOMPARE(exchange(get("/trailers")), "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 200 OK\r\n"
                                         "Transfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nX-Sum: 7\r\n\r\n<end>");
    VERIFY_HOLDS(exchange("POST / HTTP/1.1\r\nHost: mock.test\r\nTransfer-Encoding: chunked\r\n\r\n"
                          "1;x=y\r\na\r\n2\r\nbc\r\n0\r\nX-Sum: 8\r\n\r\n"),
                 "abcX-Sum: 8\r\n");
}

void Http1Test::unsizedReplyIsFramedForEachVersion() {
    VERIFY_HOLDS(exchange(get("/unsized")), "chunked\r\n\r\na\r\nto the end\r\n0\r\n\r\n<end>");
    VERIFY_HOLDS(exchange("GET /unsized HTTP/1.0\r\n\r\n"), "close\r\n\r\nto the end<end>");
    QVERIFY(!exchange(get("/empty")).contains("Content-Length")); // a 204 may have none
}

void Http1Test::truncatedReplyIsNotCompleted() {
    const auto reply = exchange(get("/truncated"));
    VERIFY_HOLDS(reply, "<reset>");
    QVERIFY(!reply.contains("\r\n0\r\n"));
    VERIFY_HOLDS(rig->events.request(1).error, "in the middle of a body");
}

void Http1Test::ambiguousRequestsAreRefused() {
    for (const std::string fields :
         {"Content-Length: 5\r\nTransfer-Encoding: chunked", "Transfer-Encoding: chunked\r\nContent-Length: 5",
          "Content-Length: 5\r\nContent-Length: 6", "Content-Length: +5", "Content-Length: 5, 5", "Content-Length : 5",
          "Content-Length: 99999999999999999999999", "Transfer-Encoding: gzip, chunked", "Transfer-Encoding: identity",
          "Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked", "A: b\nContent-Length: 5",
          "A: b\r\n Content-Length: 5", "A: b\rc", "Host: other.mock.test"}) {
        const auto reply = exchange("POST / HTTP/1.1\r\nHost: mock.test\r\n" + fields + "\r\n\r\n0\r\n\r\n");
        QVERIFY2(reply.starts_with("HTTP/1.1 400 "), (fields + " gave " + reply).c_str());
    }
    for (const auto* request : {"GET / HTTP/1.1\r\n\r\n", "GET /\r\n\r\n", "G(T / HTTP/1.1\r\n\r\n",
                                " GET / HTTP/1.1\r\nHost: mock.test\r\n\r\n",
                                "GET http://a.mock.test/ HTTP/1.1\r\nHost: mock.test\r\n\r\n"}) {
        VERIFY_HOLDS(exchange(request), "HTTP/1.1 400 ");
    }
    VERIFY_HOLDS(exchange("GET / HTTP/1.1\r\nA: " + std::string(200000, 'a')), "HTTP/1.1 431 ");
    QVERIFY(!rig->scratch.read("http.log").contains("HTTP/"));
    VERIFY_HOLDS(exchange("POST / HTTP/1.1\r\nHost: mock.test\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nabc\r\n"),
                 "HTTP/1.1 400 ");
}

void Http1Test::ambiguousReplyIs502() {
    VERIFY_HOLDS(exchange(get("/ambiguous")), "HTTP/1.1 502 ");
}

void Http1Test::uploadsArriveWhole() {
    const auto secure = startPython(rig->scratch, "http", &rig->originCa);
    rig->setup.network.hosts.clear();
    rig->route("mock.test", secure.port);
    for (const size_t size : {140'000, 20'000'000}) {
        std::string content(size, 0);
        for (size_t index = 0; index < size; ++index) content[index] = static_cast<char>(index % 251);
        const auto file = "@" + rig->scratch.write("upload", content).string();
        const auto digest = QCryptographicHash::hash(content, QCryptographicHash::Sha256).toHex().toStdString();
        for (const auto* field : {"Expect:", "Transfer-Encoding: chunked", "Expect: 100-continue"}) {
            QCOMPARE(rig->curl({"--data-binary", file, "-H", field, "https://mock.test/digest"}).output, digest);
        }
    }
}

void Http1Test::gitPushesAndClones() {
    const auto server = startPython(rig->scratch, "git", &rig->originCa);
    rig->setup.network.hosts.clear();
    rig->route("mock.test", server.port);
    const auto port = std::to_string(rig->bridge().expose("mock.test", 443));
    auto environment = rig->scratch.environment();
    environment.variables["GIT_SSL_CAINFO"] = rig->trusted;
    runTool({"sh", "-ec",
             "cd \"$0\"; git config --global user.name a; git config --global user.email a@example.com\n"
             "git config --global http.curloptResolve mock.test:$1:127.0.0.1\n"
             "git init -b main --bare served; git init -b main work; head -c 5000000 /dev/urandom > work/file\n"
             "git -C work add file; git -C work commit -m file; git -C work push https://mock.test:$1/served main\n"
             "git clone https://mock.test:$1/served copy",
             rig->scratch.path(), port},
            environment);
    QVERIFY(rig->scratch.read("copy/file") == rig->scratch.read("work/file"));
}

void Http1Test::originMayRefuseAnUploadFirst() {
    const std::string rest = " HTTP/1.1\r\nHost: mock.test\r\nContent-Length: 2\r\nExpect: 100-continue\r\n\r\n";
    auto client = connect();
    client.send("PUT /" + rest);
    QCOMPARE(client.readUntil("\r\n\r\n"), "HTTP/1.1 100 Continue\r\n\r\n");
    client.send("hi");
    QCOMPARE(client.readUntil("\r\n"), "HTTP/1.1 200 Fine\r\n");
    auto refused = connect();
    refused.send("PUT /refuse" + rest);
    VERIFY_HOLDS(refused.readAll(), "HTTP/1.1 413 ");
}

void Http1Test::deniedUploadStillGetsIts403() {
    VERIFY_HOLDS(
        exchange("PUT / HTTP/1.1\r\nHost: no.test\r\nContent-Length: 8000000\r\n\r\n" + std::string(8'000'000, 'x'),
                 "no.test"),
        "no.test:80\"]\n<end>");
}

void Http1Test::everyRequestsAuthorityIsChecked() {
    auto client = connect();
    client.send(get("/hangup"));
    VERIFY_HOLDS(client.readUntil("done\n"), " 200 ");
    for (const auto& request : {get("/", "no.test"), get("http://no.test/", "no.test"),
                                std::string("CONNECT no.test:80 HTTP/1.1\r\nHost: no.test:80\r\n\r\n")}) {
        client.send(request);
        VERIFY_HOLDS(client.readUntil("\"]\n"), "403 Forbidden");
    }
}

void Http1Test::eventsArriveOneByOne() {
    auto client = connect();
    client.send(get("/events"));
    for (const auto* event : {"data: 0\n\n", "data: 1\n\n", "data: 2\n\n"}) {
        VERIFY_HOLDS(client.readUntil(event), event);
        exchange(get("/next"));
    }
}

void Http1Test::webSocketFlowsBothWays() {
    installFilter();
    auto client = connect();
    client.send("GET /socket HTTP/1.1\r\nHost: mock.test\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\nearly");
    QCOMPARE(client.readUntil("early"), "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\n"
                                        "Connection: Upgrade\r\n\r\n\x81\x05"
                                        "firstearly");
    client.send("late");
    client.halfClose();
    QCOMPARE(client.readAll(), "latelast<end>");
    QCOMPARE(rig->events.request(1).error, "");
}

void Http1Test::upgradeToHttp2IsDeclined() {
    const auto seen = rig->curl({"--http2", "http://mock.test/"}, "mock.test", 80).output;
    VERIFY_HOLDS(seen, "GET / HTTP/1.1");
    QVERIFY(!seen.contains("h2c"));
}

void Http1Test::requestsAreReported() {
    installFilter();
    exchange("POST /digest?q HTTP/1.1\r\nHost: mock.test\r\nContent-Length: 3\r\n\r\nabc" + get("/deny"));
    const auto passed = rig->events.request(1);
    QVERIFY(passed.allowed && !passed.tls && passed.duration >= passed.timeToReply && passed.timeToReply.count() > 0);
    QCOMPARE(passed.rule + passed.method + passed.target + passed.error, "mockPOST/digest?q");
    QCOMPARE(passed.headers, (RequestEvent::Fields{{"Host", "mock.test"}, {"Content-Length", "3"}}));
    QCOMPARE((std::vector<uint64_t>{passed.status, passed.bytesSent, passed.bytesReceived, passed.connection,
                                    passed.process.pid}),
             (std::vector<uint64_t>{200, 3, 64, 1, 42}));
    QVERIFY(!rig->events.request(2).allowed);
    QCOMPARE(rig->events.request(2).rule, "gate");
    QCOMPARE(rig->events.connection(1).protocol, "HTTP/1.1");
    QCOMPARE(rig->events.all().size(), 6U);
}

void Http1Test::filterRunsOnlyWhereNamesAgree() {
    auto open = connect();
    open.send(get("/hangup"));
    open.readUntil("done\n");
    installFilter();
    open.send(get("/", "MOCK.test.:80"));
    VERIFY_HOLDS(open.readUntil("hush"), "X-Added: hush");
    VERIFY_HOLDS(exchange(get("/", "a.mock.test")), "Host: a.mock.test\r\n\r\n<end>");
    VERIFY_HOLDS(exchange(get("/", "gated.mock.test")), " 421 ");
    VERIFY_HOLDS(exchange(get("http://mock.test/deny")), " 403 ");
}

void Http1Test::filterCannotBreakFraming() {
    installFilter();
    VERIFY_HOLDS(
        exchange("POST /swap HTTP/1.1\r\nHost: mock.test\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n"),
        "mock.test\r\nX-Added: hush\r\nContent-Length: 7\r\n\r\nswapped<end>");
    const auto reply = exchange(get("/break"));
    VERIFY_HOLDS(reply, " 502 ");
    QVERIFY(!reply.contains("hush"));
}

QTEST_GUILESS_MAIN(Http1Test)
#include "http1_test.moc"
