#include "engine/base/error.h"
#include "tests/support/errors.h"
#include "tests/unit/filters/filter_rig.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class MiddlewareTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void forwardsWithTheScriptsChanges();
    void appliesOnlyToItsTargets();
    void readsTheRequestAndEnv();
    void headersAreALiveTable();
    void denyingEndsTheScriptAndTheChain();
    void chainsInTheOrderOfNames();
    void changesTheReply();
    void bodiesStreamUnlessRead();
    void readsAndReplacesBodies();
    void readsCompressedBodiesDecoded();
    void refusesBodiesPastTheLimit();
    void jsonSurvivesARoundTrip();
    void writesTablesAsJson();
    void misuseFailsTheRequestAndSaysWhy();
    void dotSegmentsCannotPassAPathCheck();
    void errorsNameTheEntryFileAndLine();
    void anUnreachableOriginIsNotTheScriptsFault();
    void logsAsText();
};

void MiddlewareTest::forwardsWithTheScriptsChanges() {
    FilterRig rig(middleware(R"(req:setHeader("x-old", "new"); req:setHeader("X-Count", 3); req:setHeader("Gone", nil)
                                req.path = "/v2" .. req.path)"));
    QCOMPARE(rig.send(get("/a?b=c", {{"X-Old", "1"}, {"Gone", "x"}, {"Kept", "k"}, {"X-Old", "2"}})).body,
             "X-Old: new\nKept: k\nX-Count: 3\n");
    QCOMPARE(rig.received[0].target, "/v2/a?b=c");
}

void MiddlewareTest::appliesOnlyToItsTargets() {
    FilterRig rig("[network.middleware.test]\ntarget = ['*.mock.test:443']\nscript = 'req:deny()'");
    QCOMPARE(rig.send(get("/a/../b")).status, 200U);
    QCOMPARE(rig.received[0].target, "/a/../b");
    rig.destination.host = "api.mock.test";
    QCOMPARE(rig.send().status, 403U);
    rig.destination.port = 8443;
    QCOMPARE(rig.send().status, 200U);
}

void MiddlewareTest::readsTheRequestAndEnv() {
    FilterRig rig(middleware(R"(
        assert(req.method == "GET" and req.path == "/a?b" and req.host == "mock.test")
        assert(req:header("cookie") == "a=1; b=2" and req:header("absent") == nil)
        assert(req:hostMatches("*.test") and req:hostMatches("MOCK.test:443") and not req:hostMatches("*.mock.test"))
        assert(env.SET == "value" and env.EMPTY == nil and env.HOME == nil))",
                             "test", "env = { SET = '${SET}', EMPTY = '${UNSET:}' }"),
                  {{"SET", "value"}});
    const auto reply = rig.send(get("/a?b", {{"Host", "MOCK.test.:443"}, {"Cookie", "a=1"}, {"Cookie", "b=2"}}));
    QVERIFY2(reply.status == 200, reply.body.c_str());
}

void MiddlewareTest::headersAreALiveTable() {
    FilterRig rig(middleware(R"(
        local headers = req.headers
        assert(headers.one == "1" and headers["ONE"] == "1" and headers.twice == "a, b")
        headers["One"] = "changed"; headers.gone = nil; headers["X-List"] = {"p", "q"}
        assert(req:header("one") == "changed")
        req:setHeader("Late", "l")
        assert(headers.late == "l")
        headers.last = "z")"));
    QCOMPARE(rig.send(get("/", {{"One", "1"}, {"Twice", "a"}, {"Gone", "g"}, {"Twice", "b"}})).body,
             "One: changed\nTwice: a\nTwice: b\nx-list: p\nx-list: q\nLate: l\nlast: z\n");
    rig.configure(middleware(R"(req.headers = { Only = req.headers.one })"));
    QCOMPARE(rig.send(get("/", {{"One", "1"}})).body, "Only: 1\n");
}

void MiddlewareTest::denyingEndsTheScriptAndTheChain() {
    FilterRig rig(middleware("local res = req:send(); res.status = 200", "a") +
                  middleware("pcall(req.deny, req); req:send()", "b") + middleware("log('reached')", "c"));
    const auto reply = rig.send();
    QCOMPARE(reply.status, 403U);
    VERIFY_HOLDS(reply.body, "\"b\"");
    QVERIFY(rig.received.empty() && rig.log.str().empty());
    QVERIFY(rig.contexts[0].verdict.kind == http::Verdict::Kind::Denied);
    QCOMPARE(rig.contexts[0].verdict.entry, "b");
}

void MiddlewareTest::chainsInTheOrderOfNames() {
    const auto entry = [](const std::string& name) {
        return middleware("local name = '" + name + R"('
            req:setHeader("Out", (req:header("Out") or "") .. name)
            if name == "b" then return end
            local res = req:send()
            res:setHeader("Back", (res:header("Back") or "") .. name))",
                          name);
    };
    FilterRig rig(entry("c") + entry("a") + entry("b"));
    const auto reply = rig.send();
    QCOMPARE(reply.body, "Out: abc\n");
    QCOMPARE(reply.header("Back"), "ca");
}

void MiddlewareTest::changesTheReply() {
    FilterRig rig(middleware(R"(
        local res = coroutine.wrap(function() return req:send() end)()
        assert(res.status == 404 and req.path == "/here" and req:header("A") == "1")
        res.status = 200
        res.headers["x-was"] = res:body():text()
        res:setBody("found"))"));
    rig.answer({.status = 404,
                .headers = {{{"Set-Cookie", "a=1"}, {"Set-Cookie", "b=2"}}},
                .body = http::makeBody("lost", {{{"grpc-status", "0"}}})});
    const auto reply = rig.send(get("/here", {{"A", "1"}}));
    QCOMPARE(reply.body, "found");
    QCOMPARE(reply.status, 200U);
    QCOMPARE(reply.header("X-Was"), "lost");
    QCOMPARE(reply.header("Content-Length"), "5");
    QCOMPARE(reply.headers.count("Set-Cookie"), 2U);
    QCOMPARE(reply.trailers.count("grpc-status"), 1U);
}

void MiddlewareTest::bodiesStreamUnlessRead() {
    FilterRig rig(middleware("req:send():setHeader('Seen', 'yes')"));
    rig.origin = [](http::Request request) { return http::Response{.body = kj::mv(request.body)}; };
    Feed upload;
    auto reply = rig.start({.method = "POST", .target = "/", .body = upload.body()}).wait(rig.io.waitScope);
    QVERIFY(reply.headers.get("Seen") && !upload.wasRead());
    upload.write("data: one\n\n");
    QCOMPARE(rig.readPiece(reply), "data: one\n\n");
}

void MiddlewareTest::readsAndReplacesBodies() {
    FilterRig rig(middleware(R"(
        local body = req:body()
        assert(#body == body:len() and #body == #req:body():text())
        local with = req:header("With")
        if with == "upper" then req:setBody(body:text():upper()) elseif with == "nil" then req:setBody(nil) end
        if with == "body" then req:send():setBody(body) end)"));
    const std::string binary("a\0\xff", 3);
    rig.send({.method = "POST", .target = "/", .body = inPieces(binary, 1)});
    QCOMPARE(rig.received[0].body, binary);
    rig.send(post("text", {{"With", "upper"}}));
    QCOMPARE(rig.received[1].body, "TEXT");
    rig.send(post("text", {{"With", "nil"}, {"Content-Length", "4"}}));
    QCOMPARE(rig.received[2].body, "");
    QCOMPARE(rig.received[2].header("Content-Length"), "0");
    QCOMPARE(rig.send(post("text", {{"With", "body"}})).body, "text");
    QCOMPARE(rig.send().status, 200U);
}

void MiddlewareTest::readsCompressedBodiesDecoded() {
    FilterRig rig(middleware(R"(
        local res = req:send()
        res:setHeader("Said", res:body():json().word)
        if req.path == "/replace" then res:setBody("plain") end)"));
    for (const char* coding : {"gzip", "deflate", "br", "zstd"}) {
        const auto packed = compressed(coding, R"({"word": "hello"})");
        rig.answer({.headers = {{{"Content-Encoding", coding}}}, .body = inPieces(packed, 3)});
        const auto untouched = rig.send();
        QCOMPARE(untouched.header("Said"), "hello");
        QCOMPARE(untouched.body, packed);
        rig.answer({.headers = {{{"Content-Encoding", coding}}}, .body = http::makeBody(packed)});
        QCOMPARE(rig.send(get("/replace")).header("Content-Encoding"), "(none)");
    }
}

void MiddlewareTest::refusesBodiesPastTheLimit() {
    FilterRig rig("network.max_body_size = '1 KB'\n" + middleware("pcall(req.body, req); req:send():body()"));
    QCOMPARE(rig.send(post(std::string(1024, 'x'))).status, 200U);
    const std::string large(1025, 'x');
    const auto refused = rig.send(post(large));
    QCOMPARE(refused.status, 413U);
    VERIFY_HOLDS(refused.body, "1 KB; raise network.max_body_size");
    QCOMPARE(rig.send({.method = "POST", .target = "/", .body = inPieces(large, 100)}).status, 413U);
    QCOMPARE(rig.received.size(), 1U);
    rig.answer({.headers = {{{"Content-Encoding", "gzip"}}}, .body = http::makeBody(compressed("gzip", large))});
    QCOMPARE(rig.send().status, 502U);
}

void MiddlewareTest::jsonSurvivesARoundTrip() {
    FilterRig rig(middleware("local value = req:body():json(); collectgarbage(); req:setBody(value)"));
    const std::string json =
        R"({"z":9007199254740993,"big":123456789012345678901234567890,"a":[null,[],{},null],)"
        R"("n":null,"f":[1.0,0.1,-2.5e-07,1e999],"s":"\"\\\n\u0000é😀한\ud83d","t":true,"":false})";
    rig.send(post(json));
    QCOMPARE(rig.received.at(0).body, json);
    rig.send(post("\xef\xbb\xbf [ \"\\ud83d\\ude00\\u00e9\\/\" ,\r\n-1 ] "));
    QCOMPARE(rig.received.at(1).body, R"(["😀é/",-1])");
    for (const std::string broken :
         {"", "{", "[1,]", "[1 2]", "{\"a\":1,}", "01", "1.", "\"\\x\"", "\"\n\"", "[] x", "\"\\u12"}) {
        QVERIFY(rig.send(post(broken)).body.contains("not JSON"));
    }
    QVERIFY(rig.send(post(R"({"a":1,"\u0061":2})")).body.contains("same key twice"));
    QVERIFY(rig.send(post(std::string(100'000, '['))).body.contains("nested deeper"));
}

void MiddlewareTest::writesTablesAsJson() {
    FilterRig rig(middleware(R"(
        local value = req:body():json()
        assert(value.n == json.null and math.type(value.z) == "integer")
        value.gone = nil; table.remove(value.list)
        value.c = {1, nil, 3}; value.b = json.array(); value.a = {}
        req:setBody(value))"));
    rig.send(post(R"({"z":1,"gone":2,"n":null,"list":[1]})"));
    QCOMPARE(rig.received.at(0).body, R"({"z":1,"n":null,"list":[],"a":{},"b":[],"c":[1,null,3]})");
    QCOMPARE(rig.received[0].header("Content-Type"), "application/json");
}

void MiddlewareTest::misuseFailsTheRequestAndSaysWhy() {
    FilterRig rig("");
    for (const auto& [script, phrase] : std::initializer_list<std::pair<const char*, const char*>>{
             {R"(req:setHeader("A", "x\r\nB: y"))", "line break"},
             {R"(req:setHeader("A", "x\0"))", "control character"},
             {R"(req.headers.a = "x\nB: y")", "line break"},
             {R"(req.headers = {a = {"x", "y\n"}})", "line break"},
             {R"(req:send():setHeader("A", "x\n"))", "line break"},
             {R"(req:setHeader("A: b\r\nC", "x"))", "header's name"},
             {R"(req.path = "/ HTTP/1.1\r\nHost: other")", "req.path must"},
             {"req.method = 'PUT'", "req.method cannot be set"},
             {"req.header('A')", "with a colon"},
             {"req:send(); req:send()", "already been sent"},
             {"req:send().status = 101", "200 to 599"},
             {"local t = {}; t.t = t; req:setBody(t)", "contains itself"},
             {"req:setBody({1, a = 2})", "keys must"},
             {"req:setBody({0/0})", "NaN"},
             {"req:setBody({log})", "function cannot"},
             {"error({})", "raised a table"},
             {"coroutine.yield()", "outside a coroutine"}}) {
        rig.configure(middleware(script));
        const auto reply = rig.send();
        VERIFY_HOLDS(reply.body, phrase);
        QCOMPARE(reply.status, 500U);
    }
}

void MiddlewareTest::dotSegmentsCannotPassAPathCheck() {
    FilterRig rig(middleware("if not req.path:find('^/ok/') or req.path:find('^/ok/admin') then req:deny() end"));
    for (const char* target : {"/ok/../x", "/ok/%2e%2E/x", "/ok/.%2e/x", "/ok/a/../../x", "/ok/..", "/ok/./admin",
                               "/ok/%61dmin", "//ok/admin", "/ok/..?/ok/"}) {
        QVERIFY2(rig.send(get(target)).status == 403, target);
    }
    for (const char* target :
         {"/ok/..%2fx", "/ok/..\\x", "/ok/..%5Cx", "/ok/..;/x", "/ok/%252e%252e/x", "/ok/..#", "ok/"}) {
        QVERIFY2(rig.send(get(target)).status == 400, target);
    }
    QVERIFY(rig.received.empty());
    for (const char* target : {"/ok/a%2Fb/%7Ec", "/ok/a..b/...", "/ok//a/", "/ok/?next=/../x", "/ok/100%"}) {
        rig.send(get(target));
        QCOMPARE(rig.received.back().target, target);
    }
    rig.send(get("/x/../ok/a/."));
    QCOMPARE(rig.received.back().target, "/ok/a/");
}

void MiddlewareTest::errorsNameTheEntryFileAndLine() {
    FilterRig rig(middleware("local fine = 1\nreturn fine .. nil", "broken"));
    const auto place = "airlock.toml:5: network.middleware.broken.script: line 2: ";
    QVERIFY(rig.send().body.contains(place));
    VERIFY_HOLDS(rig.contexts[0].verdict.reason, "attempt to concatenate");
    QVERIFY(rig.received.empty() && rig.contexts[0].verdict.kind == http::Verdict::Kind::Failed);

    const auto unparsable = middleware("local fine = 1\nif then", "broken");
    QVERIFY_THROWS_EXCEPTION(ConfigError, rig.configure(unparsable));
    QVERIFY(errorOf([&] { rig.configure(unparsable); }).contains(place));
}

void MiddlewareTest::anUnreachableOriginIsNotTheScriptsFault() {
    FilterRig rig(middleware("pcall(req.send, req)"));
    rig.origin = [](http::Request) -> kj::Promise<http::Response> { throw Error("mock.test refused"); };
    QCOMPARE(errorOf([&] { rig.send(); }), "mock.test refused");
    QVERIFY(rig.contexts[0].verdict.kind == http::Verdict::Kind::Passed);
}

void MiddlewareTest::logsAsText() {
    FilterRig rig(middleware(R"(log("a\27[2J\nb", 1, nil); for i = 1, 500 do print("again") end)"));
    QCOMPARE(rig.send().status, 200U);
    const auto log = rig.log.str();
    VERIFY_HOLDS(log, "middleware test: a\\x1b[2J");
    VERIFY_HOLDS(log, "b 1 nil\n");
    QCOMPARE(std::ranges::count(log, '\n'), 100);
}

QTEST_GUILESS_MAIN(MiddlewareTest)
#include "middleware_test.moc"
