// The proxy's limits on size and count, on both of their sides.
#include "engine/proxy/limits.h"
#include "tests/support/limits.h"
#include "tests/unit/proxy/support/expectations.h"

#include <list>

using namespace airlock;
using namespace airlock::test;

class LimitsTest : public QObject {
    Q_OBJECT
    Rig rig;
    OriginServer origin = startPython(rig.scratch, "http");

    /// Nothing if the proxy takes the request, which the policy then denies; else its answer.
    std::string refusalOf(const std::string& request) {
        RawClient client(rig.bridge().expose("denied.test", 80));
        client.send("GET / HTTP/1.1\r\nHost: denied.test\r\n\r\n" + request);
        client.readUntil("allow = ");
        client.readUntil("HTTP/1.1 ");
        const auto status = client.readUntil("\r\n");
        return status.starts_with("403") ? "" : status;
    }

public:
    ~LimitsTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        rig.route("*", origin.port);
        rig.setup.network.policy = PolicyMode::AllowByDefault;
        rig.setup.network.rules = {makeRule("no", {}, {"denied.test"})};
    }

    void ofARequestsHead() {
        // What counts is the text of the target, the names and the values.
        VERIFY_LIMIT(limits::headBytes, "431", [&](size_t n) {
            return refusalOf("GET / HTTP/1.1\r\nA: " + std::string(n - 2, 'x') + "\r\n\r\n");
        });
        VERIFY_LIMIT(limits::fields, "431", [&](size_t n) {
            std::string fields;
            while (n-- > 0) fields += "A: b\r\n";
            return refusalOf("GET / HTTP/1.1\r\n" + fields + "\r\n");
        });
        VERIFY_LIMIT(63, "400", [&](size_t n) { return refusalOf(std::string(n, 'A') + " / HTTP/1.1\r\n\r\n"); });
    }

    void ofTheHostsOnAConnection() {
        VERIFY_LIMIT(limits::namesPerConnection, "421", [&](size_t n) {
            RawClient client(rig.bridge().expose("1.mock.test", 80));
            for (size_t number = 1; number <= n; ++number)
                client.send("HEAD / HTTP/1.1\r\nHost: " + std::to_string(number) + ".mock.test\r\n\r\n");
            client.halfClose();
            return client.readAll().contains(" 421 ") ? "421" : "";
        });
    }

    void ofInterimReplies() {
        VERIFY_LIMIT(limits::interimReplies, "too many interim", [&](size_t n) {
            const auto output = rig.curl({"http://mock.test/hints?" + std::to_string(n)}, "mock.test", 80).output;
            return output == "done" ? "" : output;
        });
    }

    void ofRequestsUnderWay() {
        // To an origin that never answers, on connections that each carry all that HTTP/2 may.
        using namespace std::string_literals;
        Rig other;
        const auto silent = startPython(other.scratch, "digest");
        other.route("*", silent.port);
        std::list<RawClient> clients;
        const auto began = [&] {
            return std::ranges::count_if(
                other.events.all(), [](const Event& event) { return std::holds_alternative<RequestEvent>(event); });
        };
        for (size_t sent = 0; sent < limits::requests - 1;) {
            std::string frames = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0"s;
            for (unsigned stream = 0; stream < limits::http2Streams && sent < limits::requests - 1; ++stream, ++sent)
                frames += "\0\0\6\1\5\0\0\0"s + static_cast<char>(2 * stream + 1) + "\x82\x86\x84\1\1x";
            clients.emplace_back(other.bridge().expose("x", 80)).send(frames);
        }
        QVERIFY(eventually([&] { return began() == limits::requests - 1; }));
        clients.emplace_back(other.bridge().expose("x", 80)).send("GET / HTTP/1.1\r\nHost: x\r\n\r\n");
        QVERIFY(eventually([&] { return began() == limits::requests; }));
        EXPECT_IN(other.curl({"http://x/"}, "x", 80).output, "2048 are under way");
        QVERIFY(eventually([&] { return began() == limits::requests + 2; })); // only that one has ended

        // The first connection is full.
        clients.front().send("\0\0\6\1\5\0\0\0\xff\x82\x86\x84\1\1x"s);
        const auto refused = "\0\0\4\3\0\0\0\0\xff\0\0\0\7"s;
        QVERIFY(clients.front().readUntil(refused).ends_with(refused));
    }
};

QTEST_GUILESS_MAIN(LimitsTest)
#include "limits_test.moc"
