// The limits on a message's fields, in both protocols and both directions, with no sockets.
#include "engine/proxy/base/limits.h"
#include "engine/proxy/http/client.h"
#include "engine/proxy/http/server.h"
#include "tests/support/limits.h"
#include "tests/unit/proxy/support/http2_frames.h"
#include "tests/unit/proxy/support/scripted_peer.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

namespace {

using Fields = std::vector<http::Field>;

kj::Promise<void> readToTheEnd(http::Body& body) {
    while (!(co_await body.read()).empty()) {
    }
}

/// Reads a request, and never answers.
struct Reader final : http::Service {
    struct Reading final : http::Exchange {
        explicit Reading(bool& whole) : whole(whole) {}
        kj::Promise<http::Response> respond(http::Request request) override {
            co_await readToTheEnd(*request.body).then([this] { whole = true; }, [](kj::Exception&&) {});
            co_return co_await kj::Promise<http::Response>(kj::NEVER_DONE);
        }
        void conclude(std::string) override {}
        bool& whole;
    };
    kj::Own<http::Exchange> begin() override { return kj::heap<Reading>(whole); }
    void noteMalformed(std::string) override {}
    bool whole = false;
};

struct Message {
    bool isHttp2 = false;
    bool isRequest = false;
    Fields head;
    Fields trailers{{"a", "b"}};
    size_t interimReplies = 0;

    /// The bytes and the fields that count towards the header limits before the test adds any.
    std::pair<size_t, size_t> overhead() const {
        if (isHttp2) return {strlen(isRequest ? ":methodPOST:schemehttp:path/:authoritymock.test" : ":status200"), 0};
        return {strlen(isRequest ? "/" : "OK") + strlen("Transfer-Encodingchunked"), 1};
    }

    std::string inHttp1() const {
        const auto lines = [](const Fields& fields) {
            std::string text;
            for (const auto& [name, value] : fields) text += name + ": " + value + "\r\n";
            return text + "\r\n";
        };
        std::string text;
        for (size_t count = 0; count < interimReplies; ++count) text += "HTTP/1.1 103 Early Hints\r\n\r\n";
        return text + (isRequest ? "POST / HTTP/1.1" : "HTTP/1.1 200 OK") + "\r\nTransfer-Encoding: chunked\r\n" +
               lines(head) + "0\r\n" + lines(trailers);
    }

    std::string inHttp2() const {
        auto text = isRequest ? h2::preface() : h2::greeting();
        for (size_t count = 0; count < interimReplies; ++count) text += h2::head(1, {{":status", "103"}});
        auto fields = isRequest ? h2::request("POST") : Fields{{":status", "200"}};
        fields.insert(fields.end(), head.begin(), head.end());
        return text + h2::head(1, fields) + h2::head(1, trailers, true);
    }

    /// Empty if the proxy reads the whole message. An error in a response is thrown.
    const char* error() const {
        kj::EventLoop loop;
        kj::WaitScope scope(loop);
        kj::TimerImpl timer(kj::origin<kj::TimePoint>());
        const auto text = isHttp2 ? inHttp2() : inHttp1();
        std::string heard;
        auto peer = kj::heap<Stream>(ScriptedPeer::stalling(text, heard));
        if (isRequest) {
            Reader reader;
            (isHttp2 ? http::serveHttp2(*peer, reader) : http::serveHttp1(*peer, reader, timer)).poll(scope);
            return reader.whole ? "" : "not read";
        }
        auto client = isHttp2 ? http::makeHttp2Client(kj::mv(peer), false) : http::makeHttp1Client(kj::mv(peer), timer);
        http::Request request{.method = "GET", .target = "/"};
        request.headers.add("Host", "mock.test");
        auto response = client->send(request).wait(scope);
        if (!response) return "no reply";
        readToTheEnd(*response->body).wait(scope);
        return "";
    }
};

} // namespace

class MessageLimitsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void initTestCase_data() {
        QTest::addColumn<bool>("isHttp2");
        QTest::newRow("HTTP/1") << false;
        QTest::newRow("HTTP/2") << true;
    }

    void ofFields_data() {
        QTest::addColumn<bool>("isRequest");
        QTest::addColumn<bool>("inHead");
        QTest::newRow("a request's head") << true << true;
        QTest::newRow("a request's trailers") << true << false;
        QTest::newRow("a reply's head") << false << true;
        QTest::newRow("a reply's trailers") << false << false;
    }
    void ofFields() {
        QFETCH_GLOBAL(const bool, isHttp2);
        QFETCH(const bool, isRequest);
        QFETCH(const bool, inHead);
        Message message{.isHttp2 = isHttp2, .isRequest = isRequest};
        auto& fields = inHead ? message.head : message.trailers;
        const auto [ownBytes, ownFields] = inHead ? message.overhead() : std::pair<size_t, size_t>();
        const auto* refusal = isRequest ? "not read" : "the headers are too large";
        VERIFY_LIMIT(limits::headBytes, refusal, [&](size_t n) {
            fields = {{"a", std::string(n - 1 - ownBytes, 'x')}};
            return message.error();
        });
        VERIFY_LIMIT(limits::fields, refusal, [&](size_t n) {
            fields.assign(n - ownFields, {"a", "b"});
            return message.error();
        });
    }

    void ofInterimReplies() {
        QFETCH_GLOBAL(const bool, isHttp2);
        VERIFY_LIMIT(limits::interimReplies, "too many interim responses",
                     [&](size_t n) { return Message{.isHttp2 = isHttp2, .interimReplies = n}.error(); });
    }
};

QTEST_GUILESS_MAIN(MessageLimitsTest)
#include "message_limits_test.moc"
