#include "engine/base/error.h"
#include "tests/support/errors.h"
#include "tests/unit/filters/filter_rig.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class SecretsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void replacesThePlaceholderInHeadersOnly();
    void injectsOnlyOverVerifiedTlsToListedHosts();
    void reencodesBasicCredentials();
    void placeholdersOutliveAConfig();
    void aPlaceholderKeepsTheLongestListedPrefix();
    void pathsNarrowWhereASecretGoes();
    void claudesPresetTakesAnApiKey();
    void shortEmptyAndUnsendableValues();
    void scrubsEveryPartOfAReply();
    void scrubsWhereverTheBodyIsSplit();
    void scrubsOtherSpellings();
    void scrubsCompressedReplies();
    void refusesWhatItCannotInspect();
    void streamsAreNotHeldUp();
    void howAReplyIsCutSaysNothingOfTheSecret();
    void aPauseInsideASecretDoesNotLetItThrough();
    void grpcAndWebSocketMessagesStayWhole();
    void presetsInjectAndScrubTheirTokens();
    void presetsNeverSendTokensInTheClear();
    void settingsInEnvAreNotScrubbed();
    void noSecretReachesLogsErrorsOrEvents();
};

namespace {

const std::string token = "sk-real/Token+0123456789abcdefgh";
const std::string config = "[network.secrets.api]\nenv = 'API'\nvalue = '${TOKEN}'\nhosts = ['mock.test']\n";

struct Rig : FilterRig {
    explicit Rig(const std::string& value = token, const std::string& more = "")
        : FilterRig(config + more, {{"TOKEN", value}}) {}

    http::Response stream(Feed& feed, unsigned status = 200, std::vector<http::Field> fields = {}) {
        answer({.status = status, .headers = {std::move(fields)}, .body = feed.body()});
        return start(get()).wait(io.waitScope);
    }

    const std::string placeholder = filters.guestVariables()["API"];
};

std::string base64(const std::string& text) {
    return QByteArray::fromStdString(text).toBase64().toStdString();
}

} // namespace

void SecretsTest::aPlaceholderKeepsTheLongestListedPrefix() {
    const std::string prefixes = "keep_prefixes = ['xox', 'xoxb-', 'sk-']\n";
    const std::string slack = "xoxb-1234567890-abcdefghijklmnopqrstuvwx";
    QVERIFY(!Rig(slack).placeholder.starts_with("xoxb-"));
    QVERIFY(Rig("other-1234567890-abcdefghijklmnop", prefixes).placeholder.starts_with("airlock_"));
    QVERIFY(!Rig("sk-1234567", prefixes).placeholder.starts_with("sk-")); // too little would stay hidden

    Rig rig(slack, prefixes);
    QVERIFY(rig.placeholder.starts_with("xoxb-airlock") && rig.placeholder.size() == slack.size());
    const auto reply = rig.send(get("/", {{"Authorization", "Bearer " + rig.placeholder}}));
    QCOMPARE(rig.received.back().header("Authorization"), "Bearer " + slack);
    QVERIFY(reply.body.contains(rig.placeholder) && !reply.body.contains(slack));
}

void SecretsTest::pathsNarrowWhereASecretGoes() {
    for (const bool isNarrowed : {false, true}) {
        Rig rig(token, isNarrowed ? "paths = ['mock.test/own/']\n" : "");
        const auto getsIt = [&](const char* target) {
            rig.send(get(target, {{"Authorization", rig.placeholder}}));
            return rig.received.back().header("Authorization") == token;
        };
        QVERIFY(getsIt("/own/user?next=/../x"));
        for (const char* target : {"/user", "/owner", "/own/../user", "/own/%2e%2e/user", "/own/..%2fuser", "/?/own/"})
            QVERIFY2(getsIt(target) == !isNarrowed, target);
    }
}

void SecretsTest::claudesPresetTakesAnApiKey() {
    const auto sentWith = [](std::map<std::string, std::string> host) {
        FilterRig rig("presets = ['claude-code']", std::move(host));
        rig.destination.host = "api.anthropic.com";
        const auto reply = rig.send(get("/v1/messages", {{"Authorization", "Bearer airlock-placeholder"},
                                                         {"anthropic-beta", "oauth-2025-04-20, tools-1"}}));
        const auto& request = rig.received.back();
        return request.header("Authorization") + "|" + request.header("x-api-key") + "|" +
               request.header("anthropic-beta") + (reply.body.contains(token) ? "|echoed" : "");
    };
    QCOMPARE(sentWith({{"ANTHROPIC_API_KEY", token}}), "(none)|" + token + "|tools-1");
    QCOMPARE(sentWith({{"ANTHROPIC_API_KEY", "unused-key"}, {"CLAUDE_CODE_OAUTH_TOKEN", token}}),
             "Bearer " + token + "|(none)|oauth-2025-04-20, tools-1");
}

void SecretsTest::replacesThePlaceholderInHeadersOnly() {
    Rig rig;
    const auto& fake = rig.placeholder;
    QCOMPARE(fake.size(), token.size());
    auto request = post(fake, {{"Authorization", "Bearer " + fake}, {"Cookie", fake + fake}});
    request.target = "/?" + fake;
    QCOMPARE(rig.send(kj::mv(request)).body, "Authorization: Bearer " + fake + "\nCookie: " + fake + fake + "\n");
    QCOMPARE(rig.received[0].header("Authorization"), "Bearer " + token);
    QCOMPARE(rig.received[0].header("Cookie"), token + token);
    QCOMPARE(rig.received[0].target, "/?" + fake);
    QCOMPARE(rig.received[0].body, fake);
}

void SecretsTest::injectsOnlyOverVerifiedTlsToListedHosts() {
    Rig rig;
    for (const auto& destination :
         {http::RequestContext{"mock.test", 443, false}, {"other.test", 443, true}, {"sub.mock.test", 443, true}}) {
        rig.destination = destination;
        rig.send(get("/", {{"X-Key", rig.placeholder}}));
        QCOMPARE(rig.received.back().header("X-Key"), rig.placeholder);
    }
}

void SecretsTest::reencodesBasicCredentials() {
    Rig rig;
    for (const std::string user : {"x", "xy", "xyz"}) {
        const auto sent = "basic " + base64(user + ":" + rig.placeholder);
        QCOMPARE(rig.send(get("/", {{"Authorization", sent}})).body, "Authorization: " + sent + "\n");
        const auto real = base64(user + ":" + token);
        QCOMPARE(rig.received.back().header("Authorization"), "basic " + real);
    }
    // An origin may show a later request what an earlier one sent.
    for (const std::string user : {"x", "xy", "xyz"}) {
        rig.answer({.body = http::makeBody(base64(user + ":" + token))});
        const auto shown = QByteArray::fromBase64(QByteArray::fromStdString(rig.send().body)).toStdString();
        VERIFY_HOLDS(shown, rig.placeholder.substr(1, token.size() - 2));
    }
}

void SecretsTest::placeholdersOutliveAConfig() {
    Rig rig;
    rig.hostVariables["TOKEN"] = "rotated-and-shorter";
    rig.configure(config);
    QCOMPARE(rig.filters.guestVariables()["API"], rig.placeholder);
    QCOMPARE(rig.send(get("/", {{"Key", rig.placeholder}})).body, "Key: " + rig.placeholder + "\n");
    QCOMPARE(rig.received[0].header("Key"), "rotated-and-shorter");
    struct : EventSink {
        void publish(const Event& event) override { text = std::get<NoticeEvent>(event).text; }
        std::string text;
    } shown;
    RedactingSink(rig.filters, shown).publish(NoticeEvent{.text = token + " rotated-and-shorter"});
    QCOMPARE(shown.text, "[redacted] [redacted]");
}

void SecretsTest::shortEmptyAndUnsendableValues() {
    {
        Rig rig("s3cret");
        QVERIFY(rig.placeholder.size() > 16);
        QCOMPARE(rig.send(get("/", {{"Key", rig.placeholder}})).body, "Key: " + rig.placeholder + "\n");
        QCOMPARE(rig.received[0].header("Key"), "s3cret");
    }
    QVERIFY(Rig("").filters.guestVariables().empty());
    QVERIFY(errorOf([] { Rig("abc"); }).contains("network.secrets.api.value: expected at least 4"));
    QVERIFY(errorOf([] { Rig("two\r\nlines"); }).contains("line break"));
}

void SecretsTest::scrubsEveryPartOfAReply() {
    Rig rig;
    rig.origin = [](http::Request request) {
        const http::Headers fields{{{"Echo", "<" + token + ">"}}};
        request.onInterim({103, token, fields});
        return http::Response{.reason = token, .headers = fields, .body = http::makeBody(token, fields)};
    };
    auto request = get();
    http::Interim interim;
    request.onInterim = [&](http::Interim given) { interim = std::move(given); };
    auto response = rig.start(kj::mv(request)).wait(rig.io.waitScope);
    QCOMPARE(response.reason, rig.placeholder);
    QCOMPARE(interim.reason, rig.placeholder);
    const auto reply = rig.finish(kj::mv(response));
    QCOMPARE(reply.body, rig.placeholder);
    for (const auto& fields : {interim.headers, reply.headers, reply.trailers}) {
        QCOMPARE(fields.fields.at(0).value, "<" + rig.placeholder + ">");
    }
}

void SecretsTest::scrubsWhereverTheBodyIsSplit() {
    for (const std::string& secret : {token, std::string("abababab-ababab"), std::string("aabaa")}) {
        Rig rig(secret);
        const auto page = [&](const std::string& value) {
            return value + value + "." + secret.substr(0, 2) + value + "." + secret.substr(0, secret.size() - 1);
        };
        for (size_t size = 1; size <= page(secret).size(); ++size) {
            rig.answer({.body = inPieces(page(secret), size)});
            QCOMPARE(rig.send().body, page(rig.placeholder));
        }
    }
}

void SecretsTest::scrubsOtherSpellings() {
    Rig rig;
    for (const std::string form : {"sk-real\\/Token+0123456789abcdefgh", "sk-real%2FToken%2B0123456789abcdefgh"}) {
        rig.answer({.body = http::makeBody(form)});
        auto response = rig.start(get()).wait(rig.io.waitScope);
        QCOMPARE(response.body->length(), form.size());
        QVERIFY(rig.finish(kj::mv(response)).body.starts_with(rig.placeholder));
    }
}

void SecretsTest::scrubsCompressedReplies() {
    Rig rig;
    const std::string padding((64 << 10) - 5, '.');
    for (const std::string coding : {"gzip", "deflate", "raw-deflate", "br", "zstd"}) {
        for (const size_t size : {1, 1 << 20}) {
            rig.answer({.headers = {{{"Content-Encoding", coding == "raw-deflate" ? "Deflate" : coding}}},
                        .body = inPieces(compressed(coding, padding + token + padding), size)});
            const auto reply = rig.send();
            QVERIFY2(reply.body == padding + rig.placeholder + padding, coding.c_str());
            QCOMPARE(reply.header("Content-Encoding"), "(none)");
        }
    }
    const auto members = compressed("gzip", token.substr(0, 9)) + compressed("gzip", token.substr(9));
    rig.answer({.headers = {{{"Content-Encoding", "gzip, br"}, {"Content-Digest", "sha-256=:of-the-coded-form:"}}},
                .body = http::makeBody(compressed("br", members))});
    const auto reply = rig.send();
    QCOMPARE(reply.body, rig.placeholder);
    QCOMPARE(reply.header("Content-Digest"), "(none)");
}

void SecretsTest::refusesWhatItCannotInspect() {
    Rig rig;
    QCOMPARE(rig.send(get("/", {{"Accept-Encoding", "gzip;q=0.5, dcb, *"},
                                {"Sec-WebSocket-Extensions", "permessage-deflate"},
                                {"grpc-accept-encoding", "gzip"}}))
                 .body,
             "Accept-Encoding: gzip;q=0.5\ngrpc-accept-encoding: identity\n");
    QCOMPARE(rig.send(get("/", {{"Accept-Encoding", "gzip"}, {"Range", "bytes=9-"}})).body, "Accept-Encoding: gzip\n");

    const auto errorFor = [&](http::Field field, const std::string& body) {
        rig.answer({.headers = {{std::move(field)}}, .body = http::makeBody(body)});
        return errorOf([&] { rig.send(); });
    };
    QVERIFY(errorFor({"Content-Encoding", "compress"}, "x").contains("Content-Encoding"));
    QVERIFY(errorFor({"Content-Encoding", "zstd"}, token).contains("damaged"));
    QVERIFY(errorFor({"Content-Encoding", "gzip"}, compressed("gzip", token).substr(0, 20)).contains("too early"));
    QVERIFY(errorFor({"Content-Type", "application/grpc"}, "\1").contains("compressed gRPC"));
    QCOMPARE(errorFor({"Content-Encoding", "gzip"}, ""), "");
}

void SecretsTest::streamsAreNotHeldUp() {
    Rig rig;
    Feed feed;
    auto response = rig.stream(feed);
    feed.write("data: " + token + "\n\n");
    QCOMPARE(rig.readPiece(response), "data: " + rig.placeholder + "\n\n");
    feed.write("words");
    QCOMPARE(rig.readPiece(response), "word");
    QCOMPARE(rig.readPiece(response), "s");
    feed.write("k");
    QCOMPARE(rig.readPiece(response), "k");
    feed.write("y.");
    QCOMPARE(rig.readPiece(response), "y.");
}

void SecretsTest::howAReplyIsCutSaysNothingOfTheSecret() {
    Rig rig;
    const auto sizesOfPieces = [&](const std::string& guess) {
        Feed feed;
        auto response = rig.stream(feed);
        feed.write(std::string(100, '.') + guess);
        feed.end();
        std::vector<size_t> sizes;
        while (const size_t size = rig.readPiece(response).size()) sizes.push_back(size);
        return sizes;
    };
    QCOMPARE(sizesOfPieces(token.substr(0, 9)), sizesOfPieces(token.substr(0, 8) + "#"));
}

void SecretsTest::aPauseInsideASecretDoesNotLetItThrough() {
    Rig rig;
    Feed feed;
    auto response = rig.stream(feed);
    feed.write(token.substr(0, 2));
    QCOMPARE(rig.readPiece(response), token.substr(0, 2));
    feed.write(token.substr(2, 10));
    auto rest = response.body->read();
    rig.io.provider->getTimer().afterDelay(400 * kj::MILLISECONDS).wait(rig.io.waitScope); // the origin's pause
    QVERIFY(!rest.poll(rig.io.waitScope));
    feed.write(token.substr(12));
    QCOMPARE(rest.wait(rig.io.waitScope), rig.placeholder.substr(2));
}

void SecretsTest::grpcAndWebSocketMessagesStayWhole() {
    for (const std::string& secret : {token, std::string("s3cret")}) {
        for (const bool grpc : {true, false}) {
            Rig rig(secret);
            const auto framed = [&](const std::string& payload) {
                const std::string size{char(payload.size() >> 8), char(payload.size())};
                return (grpc ? std::string(3, '\0') : "\x81\x7e") + size + payload;
            };
            Feed feed;
            auto response = grpc ? rig.stream(feed, 200, {{"content-type", "application/grpc+proto"}})
                                 : rig.stream(feed, 101, {{"Upgrade", "websocket"}});
            const auto tail = std::string(300, '.') + secret.substr(0, secret.size() - 1);
            const auto message = framed(secret + tail);
            for (int round = 0; round < 2; ++round) {
                feed.write(message.substr(0, 8));
                auto got = rig.readPiece(response);
                feed.write(message.substr(8));
                got += rig.readPiece(response);
                QCOMPARE(got, framed(rig.placeholder.substr(0, secret.size()) + tail));
            }
        }
    }
}

void SecretsTest::presetsInjectAndScrubTheirTokens() {
    FilterRig rig("presets = ['claude-code', 'copilot-cli', 'openai-codex']", {{"CLAUDE_CODE_OAUTH_TOKEN", token + "1"},
                                                                               {"COPILOT_GITHUB_TOKEN", token + "2"},
                                                                               {"OPENAI_API_KEY", token + "3"}});
    for (const auto& [host, suffix] :
         {std::pair("api.anthropic.com", "1"), {"api.github.com", "2"}, {"api.openai.com", "3"}}) {
        rig.destination.host = host;
        const auto reply = rig.send(get("/copilot_internal/user", {{"Authorization", "Bearer airlock-placeholder"}}));
        QCOMPARE(rig.received.back().header("Authorization"), "Bearer " + token + suffix);
        QCOMPARE(reply.body, "Authorization: Bearer airlock-placeholderxxxxxxxxxxxxxx\n");
    }
    rig.destination.host = "api.github.com";
    QCOMPARE(rig.send(get("/copilot_internal/%2e%2e/user")).body, "");
    rig.answer({.body = http::makeBody(token + "2")});
    QVERIFY(rig.send(get("/user")).body.starts_with("airlock-placeholder"));
}

void SecretsTest::presetsNeverSendTokensInTheClear() {
    FilterRig rig("presets = ['claude-code']", {{"CLAUDE_CODE_OAUTH_TOKEN", token}});
    rig.destination = {"api.anthropic.com", 443, false};
    const auto reply = rig.send();
    QCOMPARE(reply.status, 403U);
    VERIFY_HOLDS(reply.body, "plain HTTP");
    QVERIFY(rig.received.empty());
}

void SecretsTest::settingsInEnvAreNotScrubbed() {
    FilterRig rig(middleware("assert(req.path:find(env.ORG, 1, true)); req:setHeader('Set', env.ALL)", "test",
                             "env = { ORG = '${ORG}', ALL = 'written-here ${MODE} ${TOKEN}' }"),
                  {{"ORG", "my-company"}, {"MODE", "prod"}, {"TOKEN", "12345678"}});
    QCOMPARE(rig.send(get("/my-company", {{"Org", "my-company"}})).body,
             "Org: my-company\nSet: written-here prod airlock-\n");
}

void SecretsTest::noSecretReachesLogsErrorsOrEvents() {
    FilterRig rig(
        config +
            middleware(R"(log(("."):rep(4090) .. env.KEY); log(req:send():body():text()); error(env.PIN .. env.KEY))",
                       "test", "env = { KEY = '${KEY}', PIN = '${PIN}' }"),
        {{"TOKEN", token}, {"KEY", "sk-real-other-key"}, {"PIN", "4711"}});
    const auto failed =
        rig.send(get("/", {{"Authorization", "Basic " + base64("x:" + rig.filters.guestVariables()["API"])}}));
    VERIFY_HOLDS(failed.body, "line 1: [redacted][redacted]");
    VERIFY_HOLDS(rig.contexts[0].verdict.reason, "[redacted][redacted]");
    VERIFY_HOLDS(rig.log.str(), "Basic eDp[redacted]");
    QVERIFY(!rig.log.str().contains("sk-r"));

    rig.origin = [](http::Request) -> kj::Promise<http::Response> { throw Error("bad reply: " + token); };
    QCOMPARE(errorOf([&] { rig.send(); }), "bad reply: [redacted]");

    struct : EventSink {
        Event last;
        void publish(const Event& event) override { last = event; }
    } sink;
    RequestEvent event;
    event.error = event.target = token;
    event.responseHeaders = {{"Echo", token}};
    RedactingSink(rig.filters, sink).publish(event);
    const auto& seen = std::get<RequestEvent>(sink.last);
    QCOMPARE(seen.error + seen.target + seen.responseHeaders[0].second, "[redacted][redacted][redacted]");
}

QTEST_GUILESS_MAIN(SecretsTest)
#include "secrets_test.moc"
