// Filters inside the real proxy, between real clients and real servers.

#include "engine/filters/filters.h"
#include "tests/unit/config/project.h"
#include "tests/unit/proxy/support/rig.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class FiltersInProxyTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void curlSeesOnlyThePlaceholder();
    void gitLogsInWithThePlaceholder();
    void anUnverifiedOriginGetsNothing();
    void grpcFlowsBothWays();
    void eventsArriveAsTheyAreSent();
    void aWebSocketIsScrubbedAfterTheUpgrade();
    void scriptsRewriteBodiesAndDeny();
    void aPresetWorksOverTlsOnly();
    void namesThatDisagreeCannotGetRoundAScriptOrTheScrubber();
    void oddRequestLinesCannotGetRoundAScript();
};

namespace {

const std::string token = "sk-real-0123456789abcdefghijklmn";
const std::string secretConfig = "[network.secrets.api]\nenv = 'API'\nvalue = '${TOKEN}'\nhosts = ['mock.test']\n";
const std::string scriptConfig = R"(
[network.middleware.mark]
target = ['mock.test']
script = 'req:send():setHeader("X-Marked", "yes")'
)";

struct FilteredRig : Rig {
    /// Every ${NAME} in `text` is the token.
    void start(const std::string& text, uint16_t originPort, const std::string& host = "mock.test") {
        auto config = ConfigProject().load(text);
        substituteVariables(config, filters.watch([](const std::string&) { return token; }));
        filters.configure(config.network);
        placeholder = filters.guestVariables()["API"];
        route(host, originPort);
        bridge().withProxy([&](Proxy& proxy, kj::Timer& timer) { proxy.setFilter(filters.makeFilter(timer)); });
    }

    Filters filters;
    std::string placeholder;
};

/// Answers only the real token, with an echo in a header and in a body that it gzips on request.
const std::string echoDirectives = "gzip on; gzip_min_length 1; gzip_types *; add_header X-Echo $http_authorization;"
                                   "if ($http_authorization != 'Bearer " +
                                   token + "') { return 401; } return 200 'got $http_authorization.';";

} // namespace

void FiltersInProxyTest::curlSeesOnlyThePlaceholder() {
    FilteredRig rig;
    const auto origin = startNginx(rig.scratch, rig.originCa, echoDirectives);
    rig.start(secretConfig + scriptConfig, origin.port);
    uint64_t id = 0;
    for (const char* version : {"--http1.1", "--http2"}) {
        for (const char* coding : {"--no-compressed", "--compressed"}) {
            const auto reply = rig.curl(
                {"-i", version, coding, "-H", "Authorization: Bearer " + rig.placeholder, "https://mock.test/"});
            QVERIFY2(reply.code == 0 && !reply.output.contains(token), reply.output.c_str());
            VERIFY_HOLDS(reply.output, "cho: Bearer " + rig.placeholder + "\r\n");
            VERIFY_HOLDS(reply.output, "arked: yes\r\n");
            VERIFY_HOLDS(reply.output, "got Bearer " + rig.placeholder + ".");
            const auto event = rig.events.request(++id);
            for (const auto& fields : {event.headers, event.responseHeaders}) {
                for (const auto& [name, value] : fields) QVERIFY(!value.contains(token));
            }
        }
    }
}

void FiltersInProxyTest::gitLogsInWithThePlaceholder() {
    FilteredRig rig;
    const auto users = rig.scratch.write("users", "x:{PLAIN}" + token + "\n");
    const std::string reference = std::string(40, 'a') + "\trefs/heads/main\n";
    rig.scratch.write("www/repo/info/refs", reference);
    const auto origin =
        startNginx(rig.scratch, rig.originCa, "auth_basic test; auth_basic_user_file " + users.string() + ";");
    rig.start(secretConfig, origin.port);
    const auto port = freePort();
    const auto authority = "mock.test:" + std::to_string(rig.bridge().expose("mock.test", port, port));
    QCOMPARE(runTool({"git", "-C", rig.scratch.path(), "-c", "http.sslCAInfo=" + rig.trusted.string(), "-c",
                      "http.curloptResolve=" + authority + ":127.0.0.1", "ls-remote",
                      "https://x:" + rig.placeholder + "@" + authority + "/repo"},
                     rig.scratch.environment()),
             reference);
}

void FiltersInProxyTest::anUnverifiedOriginGetsNothing() {
    FilteredRig rig;
    const auto origin = startNginx(rig.scratch, rig.originCa, echoDirectives);
    rig.setup.environment.variables["SSL_CERT_FILE"] = rig.trusted;
    rig.start(secretConfig + scriptConfig, origin.port);
    const auto reply = rig.curl({"-i", "-H", "Authorization: Bearer " + rig.placeholder, "https://mock.test/"}).output;
    VERIFY_HOLDS(reply, " 502");
    VERIFY_HOLDS(reply, "certificate");
    QVERIFY(!reply.contains(token));
}

void FiltersInProxyTest::grpcFlowsBothWays() {
    FilteredRig rig;
    const auto origin = startPython(rig.scratch, "grpc", &rig.originCa);
    rig.start(secretConfig + scriptConfig, origin.port);
    // The origin echoes messages, so a client that knows the token can make it send one.
    const auto seen = rig.python("fake, real = '" + rig.placeholder + "', b'" + token + "'" + R"py(
import grpc, queue
channel = grpc.secure_channel(f'ipv4:127.0.0.1:{port}', grpc.ssl_channel_credentials(open(ca, 'rb').read()),
                              [('grpc.ssl_target_name_override', 'mock.test')])
reply, call = channel.unary_unary('/test.Echo/Once').with_call(real + b' sk-real', metadata=[('authorization', fake)])
print(reply.decode(), call.trailing_metadata()[0].value)
turns = queue.Queue()
chat = channel.stream_stream('/test.Echo/Chat')(iter(turns.get, None))
for word in b'a', b'b':
    turns.put(word)
    print(next(chat).decode())
turns.put(None)
print(list(chat), chat.code().name))py");
    VERIFY_HOLDS(seen, rig.placeholder + " sk-real " + rig.placeholder + "\nA\nB\n[] OK\n");
}

void FiltersInProxyTest::eventsArriveAsTheyAreSent() {
    FilteredRig rig;
    const auto origin = startPython(rig.scratch, "http");
    rig.start(secretConfig + scriptConfig, origin.port);
    RawClient client(rig.bridge().expose("mock.test", 80));
    client.send("GET /events HTTP/1.1\r\nHost: mock.test\r\n\r\n");
    for (const std::string event : {"data: 0\n\n", "data: 1\n\n", "data: 2\n\n"}) {
        QVERIFY(client.readUntil(event).ends_with(event));
        QCOMPARE(rig.curl({"http://mock.test/next"}, "mock.test", 80).code, 0);
    }
}

void FiltersInProxyTest::aWebSocketIsScrubbedAfterTheUpgrade() {
    FilteredRig rig;
    const auto origin = startPython(rig.scratch, "http");
    rig.start(secretConfig + scriptConfig, origin.port);
    RawClient client(rig.bridge().expose("mock.test", 80));
    client.send("GET /socket HTTP/1.1\r\nHost: mock.test\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n");
    QVERIFY(client.readUntil("first").ends_with("X-Marked: yes\r\n\r\n\x81\x05"
                                                "first"));
    client.send("\x81\x28" + token + " sk-real");
    QCOMPARE(client.readUntil(" sk-real"), "\x81\x28" + rig.placeholder + " sk-real");
}

void FiltersInProxyTest::scriptsRewriteBodiesAndDeny() {
    FilteredRig rig;
    const auto origin = startPython(rig.scratch, "http", &rig.originCa);
    rig.start(R"(
[network.middleware.edit]
target = ['mock.test']
script = '''
if req.path:find("^/admin") then req:deny() end
local query = req:body():json()
query.added = true
req:setBody(query)
local res = req:send()
res:setBody(res:body():text():match("{.*") .. "!")
''')",
              origin.port);
    for (const char* version : {"--http1.1", "--http2"}) {
        for (const char* field : {"Expect: 100-continue", "Transfer-Encoding: chunked"}) {
            QCOMPARE(rig.curl({version, "-H", field, "-d", R"({"a":[]})", "https://mock.test/"}).output,
                     R"({"a":[],"added":true}!)");
        }
    }
    const auto denied = rig.curl({"-i", "--path-as-is", "https://mock.test/x/%2e%2e/admin"}).output;
    VERIFY_HOLDS(denied, " 403");
    QVERIFY(!rig.events.request(5).allowed);
    QCOMPARE(rig.events.request(5).rule, "edit");
}

void FiltersInProxyTest::aPresetWorksOverTlsOnly() {
    FilteredRig rig;
    const auto origin = startNginx(rig.scratch, rig.originCa, echoDirectives);
    rig.start("presets = ['openai-codex']\nnetwork.middleware.codex-api-key.target = ['mock.test:443']", origin.port);
    QCOMPARE(rig.curl({"--compressed", "-H", "Authorization: Bearer airlock-placeholder", "https://mock.test/"}).output,
             "got Bearer airlock-placeholderxxxxxxxxxxxxx.");
    const auto plain = rig.curl({"http://mock.test:443/"}).output;
    VERIFY_HOLDS(plain, "plain HTTP to port 443");
}

void FiltersInProxyTest::namesThatDisagreeCannotGetRoundAScriptOrTheScrubber() {
    for (const auto& config : {secretConfig, scriptConfig}) {
        FilteredRig rig;
        const auto origin = startNginx(rig.scratch, rig.originCa, "return 200 'kept " + token + "';");
        rig.route("other.mock.test", origin.port);
        rig.start(config, origin.port);
        VERIFY_HOLDS(rig.curl({"-i", "-H", "Host: other.mock.test", "https://mock.test/"}).output, " 421");
        VERIFY_HOLDS(rig.curl({"-i", "https://mock.test/"}, "other.mock.test").output, " 421");
        VERIFY_HOLDS(rig.curl({"https://other.mock.test/"}, "other.mock.test").output, "kept");
    }
}

void FiltersInProxyTest::oddRequestLinesCannotGetRoundAScript() {
    FilteredRig rig;
    const auto origin = startPython(rig.scratch, "http");
    rig.start(
        "[network.middleware.gate]\ntarget = ['mock.test']\nscript = 'if req.scheme == \"http\" then req:deny() end'",
        origin.port);
    const auto replyTo = [&](const std::string& line, uint16_t port) {
        RawClient client(rig.bridge().expose("mock.test", port));
        client.send(line + "\r\nHost: mock.test\r\nConnection: close\r\n\r\n");
        return client.readAll();
    };
    VERIFY_HOLDS(replyTo("GET /admin HTTP/1.1", 80), " 403");
    // Python's server parses each of these as a request.
    for (const char* line : {"\vGET /admin HTTP/1.1", "GET\f/admin\fHTTP/1.1", "\xa0GET /admin HTTP/1.1"}) {
        VERIFY_HOLDS(replyTo(line, 9000), " 400");
    }
    QCOMPARE(replyTo("GET\x01 /admin HTTP/1.1", 80), "<reset>");
}

QTEST_GUILESS_MAIN(FiltersInProxyTest)
#include "filters_in_proxy_test.moc"
