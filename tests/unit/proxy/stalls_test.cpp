// Peers that stall, against the proxy's parts with no sockets and a clock that the test sets.
#include "engine/host/environment.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/dial/connector.h"
#include "engine/proxy/http/client.h"
#include "engine/proxy/http/server.h"
#include "schema/backlog.h"
#include "tests/support/limits.h"
#include "tests/unit/proxy/support/http2_frames.h"
#include "tests/unit/proxy/support/scripted_peer.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;
using namespace std::string_literals;

namespace {

/// Takes each request, and reads none of its body.
struct StalledService final : http::Service {
    struct Held final : http::Exchange {
        kj::Promise<http::Response> respond(http::Request request) override {
            return kj::Promise<http::Response>(kj::NEVER_DONE).attach(std::move(request));
        }
        void conclude(std::string) override {}
    };
    kj::Own<http::Exchange> begin() override { return kj::heap<Held>(); }
    void noteMalformed(std::string) override {}
};

/// That many bytes of HTTP/2 data, on as many streams as it takes, each of which begins with `head`.
std::string framesOf(const std::vector<http::Field>& head, size_t bytes, size_t perStream) {
    std::string frames;
    for (size_t sent = 0; sent < bytes; sent += h2::frameBytes) {
        const uint32_t stream = 1 + 2 * (sent / perStream);
        if (sent % perStream == 0) frames += h2::head(stream, head);
        frames += h2::frame(h2::Data, 0, stream, std::string(std::min(bytes - sent, h2::frameBytes), 'x'));
    }
    return frames;
}

/// A stream's reset, or the connection's end, with FLOW_CONTROL_ERROR.
const char* complaintIn(const std::string& heard) {
    const auto code = h2::number(3);
    bool complains = heard.contains(h2::frame(h2::Reset, 0, 1, code));
    for (uint32_t last = 0; last < 2 * limits::http2Streams; ++last)
        complains |= heard.contains(h2::frame(h2::GoAway, 0, 0, h2::number(last) + code));
    return complains ? "past the window" : "";
}

const char* sendAsGuest(size_t bytes, size_t perStream = SIZE_MAX) {
    kj::EventLoop loop;
    kj::WaitScope scope(loop);
    const auto frames = h2::preface() + h2::greeting() + framesOf(h2::request("POST"), bytes, perStream);
    std::string heard;
    Stream guest(ScriptedPeer::stalling(frames, heard));
    StalledService service;
    http::serveHttp2(guest, service).poll(scope);
    return complaintIn(heard);
}

const char* sendAsOrigin(size_t bytes, size_t perStream = SIZE_MAX) {
    kj::EventLoop loop;
    kj::WaitScope scope(loop);
    const auto frames = h2::greeting() + framesOf({{":status", "200"}}, bytes, perStream);
    std::string heard;
    auto client = http::makeHttp2Client(kj::heap<Stream>(ScriptedPeer::stalling(frames, heard)), false);
    http::Request request{.method = "GET", .target = "/"};
    request.headers.add("Host", "mock.test");
    std::vector<kj::Promise<std::optional<http::Response>>> replies;
    while (replies.size() <= (bytes - 1) / perStream) replies.push_back(client->send(request));
    scope.poll();
    return replies.front().wait(scope) ? complaintIn(heard) : "no reply";
}

/// A lookup and a connection that each take `delay`.
struct SlowNetwork final : Resolver, Dialler {
    SlowNetwork(kj::Timer& timer, kj::Duration delay) : timer(timer), delay(delay) {}

    kj::Promise<std::vector<std::string>> resolve(std::string) override {
        co_await timer.afterDelay(delay);
        co_return std::vector{"192.0.2.1"s};
    }
    kj::Promise<kj::Own<kj::AsyncIoStream>> dial(std::string, uint16_t) override {
        co_await timer.afterDelay(delay);
        auto pipe = kj::newTwoWayPipe();
        co_return kj::mv(pipe.ends[0]);
    }

    kj::Timer& timer;
    kj::Duration delay;
};

} // namespace

class StallsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void theLookUpAndTheConnectionShareOneTimeLimit() {
        // In seconds, less a half.
        VERIFY_LIMIT(limits::connectTime / kj::SECONDS, "cannot connect to mock.test:443: timed out", [](size_t n) {
            kj::EventLoop loop;
            kj::WaitScope scope(loop);
            kj::TimerImpl timer(kj::origin<kj::TimePoint>());
            SlowNetwork network(timer, (2 * n - 1) * 250 * kj::MILLISECONDS);
            Connector connector({}, {}, network, network, timer);
            auto opened = connector.open("mock.test", 443, false);
            while (!opened.poll(scope)) timer.advanceTo(timer.now() + 50 * kj::MILLISECONDS);
            return opened.wait(scope).stream.get() ? "" : "refused";
        });
    }

    void aPeerMaySendAWindowThatNobodyReads() {
        VERIFY_LIMIT(limits::http2GuestStreamWindow, "past the window", [](size_t n) { return sendAsGuest(n); });
        VERIFY_LIMIT(limits::http2OriginStreamWindow, "past the window", [](size_t n) { return sendAsOrigin(n); });
    }

    void whenMuchWaitsTheConnectionsWindowHoldsToo() {
        Backlog others;
        others.set(2 * Backlog::tightBytes);
        VERIFY_LIMIT(limits::http2GuestWindow, "past the window",
                     [](size_t n) { return sendAsGuest(n, limits::http2GuestStreamWindow); });
        VERIFY_LIMIT(limits::http2OriginWindow, "past the window",
                     [](size_t n) { return sendAsOrigin(n, limits::http2OriginStreamWindow); });
    }

    void aPeerMayLeaveSomeBytesUnread() {
        VERIFY_LIMIT(limits::backlogBytes, "ended", [](size_t n) {
            kj::EventLoop loop;
            const kj::WaitScope scope(loop);
            Stream stream(ScriptedPeer::deaf());
            stream.write(std::string(n, 'x'));
            stream.write("x");
            return stream.isQuiet() ? "" : "ended";
        });
    }

    void aPeerMayLeaveSomeFramesUnread() {
        VERIFY_LIMIT(limits::http2QueuedFrames, "sends, and does not read", [](size_t n) {
            kj::EventLoop loop;
            kj::WaitScope scope(loop);
            // One frame acknowledges the settings, and one refuses each request past the limit.
            auto frames = h2::preface();
            for (uint32_t request = 0; request < limits::http2Streams + n - 1; ++request)
                frames += h2::head(2 * request + 1, h2::request("POST"));
            Stream guest(ScriptedPeer::deaf(frames));
            guest.write(std::string(2 * limits::bufferBytes, 'x')); // it has no room for them
            StalledService service;
            auto served = http::serveHttp2(guest, service);
            if (served.poll(scope)) served.wait(scope);
        });
    }
};

QTEST_GUILESS_MAIN(StallsTest)
#include "stalls_test.moc"
