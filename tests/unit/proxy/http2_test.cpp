// HTTP/2 and gRPC, between real clients and real servers.
#include "tests/support/verify.h"
#include "tests/unit/proxy/support/http2_frames.h"
#include "tests/unit/proxy/support/rig.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class Http2Test : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void clientGetsWhatOriginSpeaks();
    void largeBodiesFlowBothWays();
    void manyStreamsSurviveOriginsGoaway();
    void priorKnowledgeIsInspected();
    void credentialsStayOutOfTheCompressionTable();
    void http2OnlyClientReachesHttp1Origin();
    void eachStreamsAuthorityIsChecked();
    void oversizedHeadResetsOnlyItsStream();
    void newPolicyEndsStreamsUnderWay();
    void slowClientHoldsBackOrigin();
    void unreadStreamsDoNotStallTheOthers();
    void aHundredLargeDownloadsWaitForASlowReader();
    void grpcWorks();
};

namespace {

std::string url(Rig& rig, const std::string& path) {
    return "https://127.0.0.1:" + std::to_string(rig.bridge().expose("mock.test", 443)) + path;
}

/// nghttp offers only HTTP/2.
std::string nghttp(Rig& rig, const std::string& path, std::vector<std::string> options) {
    options.insert(options.begin(), {"nghttp", "-v", "-t", "120", url(rig, path)});
    return runTool(options);
}

std::string get(uint32_t stream, std::vector<http::Field> fields = {}) {
    return h2::head(stream, h2::request("GET", std::move(fields)), true);
}

std::string patterned(size_t size) {
    std::string content(size, 0);
    for (size_t index = 0; index < size; ++index) content[index] = static_cast<char>(index % 251);
    return content;
}

} // namespace

void Http2Test::clientGetsWhatOriginSpeaks() {
    Rig rig;
    rig.scratch.write("www/a", "text");
    const auto origin = startNginx(rig.scratch, rig.originCa, "add_header X-Seen $server_protocol;");
    rig.route("mock.test", origin.port);
    const auto reply = rig.curl({"-i", "https://mock.test/a"}).output;
    for (const auto* part : {"HTTP/2 200", "x-seen: HTTP/2.0", "\r\n\r\ntext"}) VERIFY_HOLDS(reply, part);
    VERIFY_HOLDS(rig.curl({"-I", "https://mock.test/a"}).output, "content-length: 4");
    VERIFY_HOLDS(rig.curl({"-i", "--http1.1", "https://mock.test/a"}).output, "X-Seen: HTTP/1.1");
    QCOMPARE(rig.events.request(1).protocol + rig.events.request(1).error, "HTTP/2");
}

void Http2Test::largeBodiesFlowBothWays() {
    Rig rig;
    const auto origin = startNghttpd(rig.scratch, &rig.originCa);
    rig.route("mock.test", origin.port);
    const auto content = patterned(20'000'000);
    const auto file = "@" + rig.scratch.write("upload", content).string();
    for (const auto* field : {"Expect:", "Transfer-Encoding: chunked", "Expect: 100-continue"}) {
        QCOMPARE(
            rig.curl({"--data-binary", file, "-H", field, "-o", rig.scratch / "echo", "https://mock.test/"}).output,
            "");
        QVERIFY(rig.scratch.read("echo") == content);
    }
}

void Http2Test::manyStreamsSurviveOriginsGoaway() {
    Rig rig;
    const auto page = rig.scratch.write("www/a", std::string(1000, 'x'));
    const auto origin = startNginx(
        rig.scratch, rig.originCa,
        "keepalive_requests 100; location /post { proxy_pass https://127.0.0.1:$server_port/a; proxy_method GET; }");
    rig.route("mock.test", origin.port);
    VERIFY_HOLDS(runTool({"h2load", "-n", "1000", "-c", "2", "-m", "20", url(rig, "/a")}), "1000 2xx");
    VERIFY_HOLDS(runTool({"h2load", "-n", "1000", "-c", "2", "--h1", url(rig, "/a")}), "1000 2xx");
    VERIFY_HOLDS(runTool({"h2load", "-n", "300", "-m", "20", "-d", page, url(rig, "/post")}), "300 2xx");
}

void Http2Test::priorKnowledgeIsInspected() {
    Rig rig;
    rig.scratch.write("www/a", "text");
    const auto origin = startNghttpd(rig.scratch, nullptr);
    rig.route("mock.test", origin.port);
    const auto reply = rig.curl({"-i", "--http2-prior-knowledge", "http://mock.test/a"}, "mock.test", 80).output;
    VERIFY_HOLDS(reply, "text");
    VERIFY_HOLDS(reply, "x-end: yes");
    QCOMPARE(rig.events.request(1).target, "/a");
}

void Http2Test::credentialsStayOutOfTheCompressionTable() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "http", &rig.originCa);
    rig.route("mock.test", origin.port);
    const auto output = nghttp(rig, "/", {"-H", ":authority: mock.test"});
    VERIFY_HOLDS(output, "sensitive) set-cookie: a=1");
    QVERIFY(!output.contains("sensitive) x-odd"));
}

void Http2Test::http2OnlyClientReachesHttp1Origin() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "http", &rig.originCa);
    rig.route("mock.test", origin.port);
    const auto cookies = nghttp(rig, "/", {"-H", "cookie: a=1", "-H", "cookie: b=2"});
    for (const auto* part :
         {":status: 200", "GET / HTTP/1.1", "cookie: a=1; b=2", "set-cookie: a=1", "set-cookie: b=2"})
        VERIFY_HOLDS(cookies, part);
    const auto trailers = nghttp(rig, "/trailers", {});
    for (const auto* part : {":status: 103", "link: </a>", "x-sum: 7"}) VERIFY_HOLDS(trailers, part);
    VERIFY_HOLDS(
        nghttp(rig, "/", {"-d", rig.scratch.write("body", "abc"), "--no-content-length", "--trailer", "x-sum: 8"}),
        "abcx-sum: 8");
    VERIFY_HOLDS(nghttp(rig, "/truncated", {}), "INTERNAL_ERROR");
    VERIFY_HOLDS(runTool({"h2load", "-n", "200", "-m", "20", "--alpn-list=h2", url(rig, "/")}), "200 2xx");
}

void Http2Test::eachStreamsAuthorityIsChecked() {
    Rig rig;
    const auto origin = startNginx(rig.scratch, rig.originCa);
    rig.route("mock.test", origin.port);
    rig.setup.network.policy = PolicyMode::AllowByDefault;
    rig.setup.network.rules = {makeRule("no", {}, {"no.test"})};
    VERIFY_HOLDS(rig.curl({"-i", "-H", "Host: no.test", "https://mock.test/"}).output, "HTTP/2 403");
    QCOMPARE(rig.events.request(1).rule, "no");
    VERIFY_HOLDS(nghttp(rig, "/", {"-H", "host: no.test"}), ":status: 403");

    RawClient client(rig.bridge().expose("mock.test", 80));
    client.send(h2::preface() + get(1, {{"host", "no.test"}}));
    VERIFY_HOLDS(client.readUntil("one Host header"), "it must have exactly one Host header");
}

void Http2Test::oversizedHeadResetsOnlyItsStream() {
    Rig rig;
    rig.setup.network.policy = PolicyMode::DenyAlways;
    RawClient client(rig.bridge().expose("mock.test", 80));
    client.send(h2::preface() + get(1, std::vector<http::Field>(600, {"a", "b"})) + get(3));
    const auto enhanceYourCalm = h2::frame(h2::Reset, 0, 1, h2::number(11));
    const auto reply = client.readUntil("allow = ");
    QVERIFY(reply.contains(enhanceYourCalm) && reply.ends_with("allow = "));
}

void Http2Test::newPolicyEndsStreamsUnderWay() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "http", &rig.originCa);
    rig.route("mock.test", origin.port);
    const ChildProcess client(commandFor({"nghttp", "-m", "5", url(rig, "/events")}, rig.scratch.environment()));
    QVERIFY(eventually([&] { return rig.events.all().size() == 6; }));
    rig.bridge().withProxy([](Proxy& proxy, kj::Timer&) { proxy.setPolicy({PolicyMode::DenyAlways, {}}); });
    VERIFY_HOLDS(rig.events.connection(1).error, "change of policy");
    VERIFY_HOLDS(rig.events.request(5).error, "before the response was complete");
}

void Http2Test::slowClientHoldsBackOrigin() {
    Rig rig;
    constexpr uint64_t size = 4ULL << 30;
    resize_file(rig.scratch.write("www/big", ""), size);
    rig.scratch.write("www/a", "text");
    const auto origin = startNginx(rig.scratch, rig.originCa);
    rig.route("mock.test", origin.port);
    for (const auto* version : {"--http2", "--http1.1"}) {
        rig.curl({version, "--limit-rate", "100k", "--max-time", "2", "-o", "/dev/null", "https://mock.test/big"});
    }
    // nginx logs each request when it is cancelled, with the bytes that it sent.
    const auto log = [&] {
        return QByteArray::fromStdString(rig.scratch.read("nginx-" + std::to_string(origin.port) + "/access.log"));
    };
    QVERIFY(eventually([&] { return log().count('\n') == 2; }));
    for (const auto& line : log().trimmed().split('\n')) QVERIFY2(line.split(' ')[9].toULongLong() < size / 32, line);
}

void Http2Test::unreadStreamsDoNotStallTheOthers() {
    using namespace std::string_literals;
    Rig rig;
    rig.scratch.write("www/index.html", std::string(6 << 20, 'x') + "END END");
    const auto origin = startNghttpd(rig.scratch, nullptr);
    rig.route("mock.test", origin.port);
    RawClient client(rig.bridge().expose("mock.test", 80));
    std::string frames = h2::preface() + h2::frame(h2::Settings, 0, 0, "\0\4\0\0\0\0"s); // streams start with no window
    for (uint32_t stream = 1; stream <= 25; stream += 2) frames += get(stream);
    client.send(frames + h2::frame(h2::Window, 0, 0, h2::number(1 << 24)) +
                h2::frame(h2::Window, 0, 25, h2::number(1 << 24)));
    QVERIFY(client.readUntil("END").ends_with("END"));
}

void Http2Test::aHundredLargeDownloadsWaitForASlowReader() {
    Rig rig;
    resize_file(rig.scratch.write("www/big", ""), 3 << 20);
    const auto origin = startNghttpd(rig.scratch, &rig.originCa);
    rig.route("mock.test", origin.port);
    VERIFY_HOLDS(runTool({"h2load", "-n100", "-m100", "-w14", "-W14", url(rig, "/big")}), "(314572800) data");
}

void Http2Test::grpcWorks() {
    Rig rig;
    const auto origin = startPython(rig.scratch, "grpc", &rig.originCa);
    rig.route("mock.test", origin.port);
    VERIFY_HOLDS(
        rig.python("import grpc, queue\n"
                   "channel = grpc.secure_channel(f'ipv4:127.0.0.1:{port}', grpc.ssl_channel_credentials(open(ca, "
                   "'rb').read()),\n"
                   "    [('grpc.ssl_target_name_override', 'mock.test')])\n"
                   "reply, call = channel.unary_unary('/test.Echo/Once').with_call(b'one', metadata=[('authorization', "
                   "'t')])\n"
                   "seen = [reply, call.trailing_metadata()[0].value]\n"
                   "turns = queue.Queue(); chat = channel.stream_stream('/test.Echo/Chat')(iter(turns.get, None))\n"
                   "for word in b'a', b'b': turns.put(word); seen.append(next(chat))\n"
                   "turns.put(None); seen += [list(chat), chat.code().name]\n"
                   "try: channel.unary_unary('/test.Echo/Fail')(b'')\n"
                   "except grpc.RpcError as error: print(*seen, error.code().name, error.details())"),
        "b'one' t b'A' b'B' [] OK NOT_FOUND gone");
}

QTEST_GUILESS_MAIN(Http2Test)
#include "http2_test.moc"
