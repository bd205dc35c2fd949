// http://admin.airlock/ with no VM: its limits, and the parts of MCP that the official SDK never exercises.
#include "engine/admin/admin_service.h"
#include "engine/admin/limits.h"
#include "engine/admin/mcp_reply.h"
#include "engine/base/json.h"
#include "tests/support/limits.h"
#include "tests/support/scratch.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

namespace {

std::string call(const char* method, size_t id = 1, const QJsonObject& parameters = {}) {
    return jsonLine({{"method", method}, {"id", static_cast<int>(id)}, {"params", parameters}});
}

struct Admin final : LocalCall {
    ~Admin() noexcept(false) {}

    PolicyMode mode() const override { return PolicyMode::AllowAlways; }
    void record(std::string call, std::string, bool) override { recorded = std::move(call); }
    void fail(std::string) override {}

    kj::Promise<http::Response> start(std::string body, const std::string& session,
                                      const std::string& path = "/mcp/test") {
        http::Request request{.method = "POST", .target = path, .body = http::makeBody(std::move(body))};
        if (!session.empty()) request.headers.add("Mcp-Session-Id", session);
        return service.respond(std::move(request), *this);
    }

    std::string finish(kj::Promise<http::Response> call) {
        auto response = call.wait(io.waitScope);
        return std::to_string(response.status) + " " +
               std::string(response.body ? response.body->read().wait(io.waitScope) : "");
    }

    std::string post(std::string body, const std::string& session) { return finish(start(std::move(body), session)); }
    std::string hook(const std::string& name, const std::string& id, size_t bytes = 0) {
        auto body = jsonLine({{"tool_use_id", qt(id)}});
        body.resize(std::max(bytes, body.size()), ' ');
        return finish(start(body, "", "/claude/hooks/" + name));
    }

    std::string open() {
        return std::string(*start(call("initialize"), "").wait(io.waitScope).headers.get("Mcp-Session-Id"));
    }

    std::string recorded;
    Scratch scratch;
    Environment environment = scratch.environment();
    kj::AsyncIoContext io = kj::setupAsyncIo();
    AdminService service{
        {{.name = "test", .command = {"python3", sourceDirectory() / "tests/unit/admin/mcp_server.py"}}},
        scratch.path(),
        environment,
        *io.lowLevelProvider};
};

/// Nothing for a reply that went well.
std::string errorIn(const std::string& reply) {
    return reply.starts_with("20") && !reply.contains("\"error\"") ? "" : reply;
}

} // namespace

class AdminTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void theHooksLimitsHold() {
        Admin admin;
        VERIFY_LIMIT(adminLimits::requestBytes, "413",
                     [&](size_t n) { return errorIn(admin.hook("pre-tool-use", "a", n)); });
        VERIFY_LIMIT(adminLimits::toolUseIdBytes, "400",
                     [&](size_t n) { return errorIn(admin.hook("pre-tool-use", std::string(n, 'a'))); });
        VERIFY_LIMIT(adminLimits::denialsNamed, "the first is left out", [&](size_t n) {
            admin.hook("pre-tool-use", "a");
            for (size_t port = 1; port <= n; ++port)
                admin.service.hooks.publish(RequestEvent{{.host = "mock.test", .port = static_cast<uint16_t>(port)}});
            return admin.hook("post-tool-use-failure", "a").contains("mock.test:1:") ? "" : "the first is left out";
        });
        VERIFY_LIMIT(adminLimits::rememberedDenials, "forgotten", [&](size_t n) {
            ApprovalEvent first{.state = ApprovalEvent::State::Waiting};
            first.host = "first.test";
            first.port = 1;
            admin.service.hooks.publish(first);
            for (size_t port = 2; port <= n; ++port)
                admin.service.hooks.publish(RequestEvent{{.host = "mock.test", .port = static_cast<uint16_t>(port)}});
            admin.hook("pre-tool-use", "a");
            admin.service.hooks.publish(RequestEvent{{.host = "first.test", .port = 1}});
            return admin.hook("post-tool-use-failure", "a").contains("an approval is waiting") ? "" : "forgotten";
        });
    }

    void mcpsLimitsHold() {
        VERIFY_LIMIT(adminLimits::mcpSessions, "session has ended", [](size_t n) {
            Admin admin;
            const auto first = admin.open();
            while (--n > 0) admin.open();
            return errorIn(admin.post(call("ping"), first));
        });
        const auto besideHanging = [](size_t others, size_t bytes, std::string last) {
            Admin admin;
            const auto session = admin.open();
            std::vector<kj::Promise<http::Response>> hanging;
            while (hanging.size() < others) {
                auto body = call("hang", 100 + hanging.size());
                body.resize(std::max(bytes, body.size()), ' ');
                hanging.push_back(admin.start(body, session));
                hanging.back().poll(admin.io.waitScope);
            }
            return errorIn(admin.post(std::move(last), session));
        };
        VERIFY_LIMIT(adminLimits::mcpCalls, "too many calls",
                     [&](size_t n) { return besideHanging(n - 1, 0, call("ping")); });
        VERIFY_LIMIT(adminLimits::heldBytes, "503", [&](size_t n) {
            auto last = call("ping");
            last.resize(n - 15 * (2 << 20), ' ');
            return besideHanging(15, 2 << 20, last);
        });
        VERIFY_LIMIT(adminLimits::mcpMessageBytes, "longer than 32 MB",
                     [&](size_t n) { return besideHanging(0, 0, call("pad", 1, {{"bytes", static_cast<int>(n)}})); });
        // In notifications of a megabyte. The first is on its way, and the next that fits is queued whole.
        VERIFY_LIMIT((adminLimits::mcpBacklogBytes >> 20) + 1, "does not read", [](size_t n) {
            Admin admin;
            const auto session = admin.open();
            admin.post(call("deafen"), session);
            while (n-- > 0)
                admin.post(jsonLine({{"method", "notifications/x"}, {"params", QString(1 << 20, 'x')}}), session);
        });
    }

    void aClientThatDoesNotListenLosesTheOldestMessages() {
        VERIFY_LIMIT(adminLimits::mcpBacklogBytes, "lost", [](size_t n) {
            Admin admin;
            const auto session = admin.open();
            const auto shortest = jsonLine({{"method", "notifications/x"}, {"params", ""}});
            admin.post(call("ping", 1, {{"say", QJsonArray{0, static_cast<int>(n - 2 * shortest.size())}}}), session);
            http::Request listen{.method = "GET", .target = "/mcp/test"};
            listen.headers.add("Mcp-Session-Id", session);
            return admin.finish(admin.service.respond(std::move(listen), admin)).contains(shortest) ? "" : "lost";
        });
    }

    void aLongCallIsCutForTheRecord() {
        Admin admin;
        const auto session = admin.open();
        VERIFY_LIMIT(adminLimits::callNameBytes, "cut", [&](size_t n) {
            admin.post(call("tools/call", 1, {{"name", qt(std::string(n - 11, 'x'))}}), session);
            return admin.recorded.size() == n ? "" : "cut";
        });
    }

    void aCallOf90SecondsStartsAtOnceAndIsKeptAlive() {
        kj::EventLoop loop;
        kj::WaitScope scope(loop);
        kj::TimerImpl timer(kj::origin<kj::TimePoint>());
        const auto slow = [&](const McpNotify&) {
            return timer.afterDelay(90 * kj::SECONDS).then([] { return QJsonObject{{"result", "done"}}; });
        };
        auto streamed = replyTo(slow, {.mayStream = true}, timer);
        auto plain = replyTo(slow, {.mayStream = false}, timer);
        timer.advanceTo(timer.now() + adminLimits::mcpJsonMilliseconds * kj::MILLISECONDS);
        QVERIFY(streamed.poll(scope) && !plain.poll(scope));
        auto response = streamed.wait(scope);
        QVERIFY(response.headers.get("Content-Type") == "text/event-stream");
        QVERIFY(response.body->read().wait(scope).starts_with(':'));

        std::string piece = ":";
        while (piece.starts_with(':')) {
            auto next = response.body->read();
            timer.advanceTo(timer.now() + adminLimits::mcpKeepAliveSeconds * kj::SECONDS);
            QVERIFY(next.poll(scope));
            piece = next.wait(scope);
        }
        QCOMPARE(piece, "event: message\ndata: {\"result\":\"done\"}\n\n");
        QVERIFY(response.body->read().wait(scope).empty());
        QVERIFY(plain.wait(scope).headers.get("Content-Type") == "application/json");
    }

    void aStreamedCallStillCountsTowardsTheHeldBytes() {
        Admin admin;
        const auto session = admin.open();
        std::vector<http::Response> streams;
        std::vector<kj::Promise<http::Response>> starting;
        while (starting.size() < adminLimits::heldBytes / adminLimits::requestBytes) {
            auto body = call("hang", 100 + starting.size());
            body.resize(adminLimits::requestBytes, ' ');
            http::Request request{.method = "POST", .target = "/mcp/test", .body = http::makeBody(body)};
            request.headers.fields = {{"Mcp-Session-Id", session}, {"Accept", "application/json, text/event-stream"}};
            starting.push_back(admin.service.respond(std::move(request), admin));
        }
        for (auto& response : starting) streams.push_back(response.wait(admin.io.waitScope));
        QVERIFY(streams.back().headers.get("Content-Type") == "text/event-stream");
        VERIFY_HOLDS(admin.post(call("ping"), session), "503");
        streams.pop_back();
        QCOMPARE(errorIn(admin.post(call("ping"), session)), "");
    }

    void aCancelledCallEndsAtOnce() {
        Admin admin;
        const auto session = admin.open();
        auto hanging = admin.start(call("hang", 7), session);
        QVERIFY(!hanging.poll(admin.io.waitScope));
        admin.post(R"({"method": "notifications/cancelled", "params": {"requestId": 7}})", session);
        VERIFY_HOLDS(admin.finish(kj::mv(hanging)), "was cancelled");
    }

    void aVersionThatIsNoneIsRefused() {
        Admin admin;
        for (const auto& [version, status] : {std::pair{"2025-06-18", 200U}, {"nonsense", 400U}}) {
            http::Request request{.method = "POST", .target = "/mcp/test", .body = http::makeBody(call("ping"))};
            request.headers.fields = {{"Mcp-Session-Id", admin.open()}, {"MCP-Protocol-Version", version}};
            QCOMPARE(admin.service.respond(std::move(request), admin).wait(admin.io.waitScope).status, status);
        }
    }

    void noRootsReachTheServerInAnAnswerToItsQuestion() {
        Admin admin;
        VERIFY_HOLDS(admin.post(call("resources/read", 1, {{"uri", "a"}, {"inputResponses", "roots"}}), admin.open()),
                     R"("got":{"uri":"a"})");
    }

    void callsThatComeTogetherWaitForARestart() {
        Admin admin;
        const auto session = admin.open();
        VERIFY_HOLDS(admin.post(call("crash"), session), "it has exited");
        auto first = admin.start(call("ping", 2), session);
        auto second = admin.start(call("ping", 3), session);
        QCOMPARE(errorIn(admin.finish(kj::mv(second))), "");
        QCOMPARE(errorIn(admin.finish(kj::mv(first))), "");
    }
};

QTEST_GUILESS_MAIN(AdminTest)
#include "admin_test.moc"
