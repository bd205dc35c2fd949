// The proxy's limits on size and count, on both of their sides.
#include "engine/proxy/approvals.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/detection.h"
#include "engine/proxy/http/pool.h"
#include "tests/support/limits.h"
#include "tests/unit/proxy/support/http2_frames.h"
#include "tests/unit/proxy/support/rig.h"

#include <QTest>

#include <list>

using namespace airlock;
using namespace airlock::test;

namespace {

/// A connection to an origin that refuses the first requests, as HTTP/2 may.
struct RefusingClient final : http::Client {
    explicit RefusingClient(size_t refusals) : refusals(refusals) {}
    bool isReady() const override { return true; }
    bool isSpent() const override { return false; }
    kj::Promise<std::optional<http::Response>> send(http::Request&) override {
        return refusals-- > 0 ? std::nullopt : std::optional(http::Response());
    }
    size_t refusals;
};

} // namespace

class LimitsTest : public QObject {
    Q_OBJECT
    Rig rig;
    OriginServer origin = startPython(rig.scratch, "http");

    /// Empty if the proxy parses the request, which the policy then denies. Otherwise the proxy's response.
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

    void ofTheHeadOfAReply() {
        VERIFY_LIMIT(limits::fields, "502", [&](size_t n) {
            const auto output =
                rig.curl({"-i", "http://mock.test/fields?" + std::to_string(n)}, "mock.test", 80).output;
            return output.ends_with("done") ? "" : output;
        });
    }

    void ofBytesThatDecideNoProtocol() {
        VERIFY_LIMIT(limits::detectionBytes - 1, "relayed", [](size_t n) {
            return classify("odd " + std::string(n - 4, 'x')) == Protocol::Undecided ? "" : "relayed";
        });
    }

    void ofOfferedProtocols() {
        VERIFY_LIMIT(limits::offeredProtocols, "None", [&](size_t n) {
            const auto chosen = rig.python("import socket, ssl\ncontext = ssl.create_default_context(cafile=ca)\n"
                                           "context.set_alpn_protocols([f'p{n}' for n in range(1, " +
                                               std::to_string(n) +
                                               ")] + ['h2'])\n"
                                               "peer = context.wrap_socket(socket.create_connection(('127.0.0.1', "
                                               "port)), server_hostname='denied.test')\n"
                                               "print(peer.selected_alpn_protocol())",
                                           "denied.test");
            return chosen == "h2\n" ? "" : chosen;
        });
    }

    void ofWhatAPeerDoesNotRead() {
        // Each request past the hundredth is refused with a frame. The sockets in between buffer many, so the exact
        // limit is tested in stalls_test.
        Rig other;
        other.route("*", origin.port);
        const auto provoke = [&](uint32_t count) {
            auto frames = h2::preface();
            for (uint32_t id = 1; id < 2 * count; id += 2) frames += h2::frame(h2::Head, 4, id, "\x83\x86\x84\1\1x");
            RawClient client(other.bridge().expose("x", 80));
            client.send(frames);
            return std::pair(std::move(client), h2::frame(h2::Reset, 0, 2 * count - 1, h2::number(7)));
        };
        {
            auto [client, lastRefusal] = provoke(limits::http2QueuedFrames);
            QVERIFY(client.readUntil(lastRefusal).ends_with(lastRefusal));
        }
        auto [deaf, lastRefusal] = provoke(1'000'000);
        other.events.connection(2); // it has ended
        QVERIFY(!deaf.readAll().contains(lastRefusal));
    }

    void ofSendingAgain() {
        VERIFY_LIMIT(limits::replayBytes, "502", [&](size_t n) {
            RawClient client(rig.bridge().expose("mock.test", 80));
            client.send("GET /once HTTP/1.1\r\nHost: mock.test\r\n\r\n");
            client.readUntil("got 0.");
            client.send("PUT /once HTTP/1.1\r\nHost: mock.test\r\nConnection: close\r\nContent-Length: " +
                        std::to_string(n) + "\r\n\r\n" + std::string(n, 'x'));
            const auto reply = client.readAll();
            return reply.contains("got " + std::to_string(n)) ? "" : reply;
        });
        VERIFY_LIMIT(limits::sendAttempts, "without a response", [](size_t n) {
            kj::EventLoop loop;
            kj::WaitScope scope(loop);
            http::Pool pool(kj::refcounted<RefusingClient>(n - 1), {}, true);
            pool.send({.method = "POST", .target = "/"}).wait(scope);
        });
    }

    void ofACorporateProxysOwnPage() {
        Rig other;
        other.setup.environment.variables["HTTP_PROXY"] = "http://me:sesame@127.0.0.1:" + std::to_string(origin.port);
        VERIFY_LIMIT(limits::errorPageBytes, "cut", [&](size_t n) {
            const auto url = "http://plain.test/bytes?" + std::to_string(n);
            return other.curl({"-X", "TRACE", url}, "plain.test", 80).output.size() == n ? "" : "cut";
        });
    }

    void ofConnectionsIntoTheGuest() {
        Rig other;
        const auto greeter = startPython(other.scratch, "greet");
        const auto port = freePort();
        other.setup.network.toGuest = {{"web", port, greeter.port}};
        other.bridge();
        std::list<RawClient> clients;
        VERIFY_LIMIT(limits::connections, "<", [&](size_t n) {
            while (clients.size() < n - 1) clients.emplace_back(port).readUntil("hello");
            const auto greeting = clients.emplace_back(port).readUntil("hello");
            return greeting == "hello" ? "" : greeting;
        });
    }

    void ofWhatTheGuestSaysOfItself() {
        VERIFY_LIMIT(limits::processNameBytes, "cut", [](size_t n) {
            Rig other;
            other.setup.process.assign(n, 'x');
            other.bridge().refusals("mock.test", 80);
            return other.events.connection(1).process.name.size() == n ? "" : "cut";
        });
        VERIFY_LIMIT(limits::guestErrorBytes, "cut", [](size_t n) {
            Rig other;
            other.setup.guestError.assign(n, 'x');
            other.setup.network.toGuest = {{"web", freePort(), 80}};
            other.bridge();
            RawClient(other.setup.network.toGuest.front().hostPort).readAll();
            return other.events.connection(1).error == other.setup.guestError ? "" : "cut";
        });
    }

    void ofWhatAnApprovalKeeps() {
        const auto lossOf = [](std::string ApprovalEvent::* part) {
            return [part](size_t n) {
                kj::TimerImpl timer(kj::origin<kj::TimePoint>());
                kj::EventLoop loop;
                const kj::WaitScope scope(loop);
                EventRecord events;
                Approvals approvals(timer, events, 0);
                ApprovalEvent attempt;
                (attempt.*part).assign(n, 'x');
                approvals.note(attempt);
                return approvals.find(1).*part == attempt.*part ? "" : "cut";
            };
        };
        VERIFY_LIMIT(limits::approvalMethodBytes, "cut", lossOf(&ApprovalEvent::method));
        VERIFY_LIMIT(limits::approvalTargetBytes, "cut", lossOf(&ApprovalEvent::target));
    }

    void ofRequestsUnderWay() {
        // To an origin that never answers, on connections that each carry all that HTTP/2 may.
        Rig other;
        const auto silent = startPython(other.scratch, "digest");
        other.route("*", silent.port);
        std::list<RawClient> clients;
        const auto began = [&] {
            return std::ranges::count_if(
                other.events.all(), [](const Event& event) { return std::holds_alternative<RequestEvent>(event); });
        };
        for (size_t sent = 0; sent < limits::requests - 1;) {
            auto frames = h2::preface();
            for (unsigned stream = 0; stream < limits::http2Streams && sent < limits::requests - 1; ++stream, ++sent)
                frames += h2::frame(h2::Head, 5, 2 * stream + 1, "\x82\x86\x84\1\1x");
            clients.emplace_back(other.bridge().expose("x", 80)).send(frames);
        }
        QVERIFY(eventually([&] { return began() == limits::requests - 1; }));
        clients.emplace_back(other.bridge().expose("x", 80)).send("GET / HTTP/1.1\r\nHost: x\r\n\r\n");
        QVERIFY(eventually([&] { return began() == limits::requests; }));
        VERIFY_HOLDS(other.curl({"http://x/"}, "x", 80).output, "2048 requests are already in progress");
        QVERIFY(eventually([&] { return began() == limits::requests + 2; })); // only that one has ended

        // The first connection is full.
        clients.front().send(h2::head(255, h2::request("GET"), true));
        const auto refused = h2::frame(h2::Reset, 0, 255, h2::number(7));
        QVERIFY(clients.front().readUntil(refused).ends_with(refused));
    }
};

QTEST_GUILESS_MAIN(LimitsTest)
#include "limits_test.moc"
