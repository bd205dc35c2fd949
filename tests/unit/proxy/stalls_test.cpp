// Peers that stall, against the proxy's parts with no sockets and a clock that the test sets.
#include "engine/host/environment.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/dial/connector.h"
#include "engine/proxy/http/client.h"
#include "engine/proxy/http/server.h"
#include "tests/support/limits.h"
#include "tests/unit/proxy/support/scripted_peer.h"

#include <QTest>
#include <QtEndian>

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

/// Of HTTP/2: empty settings and their acknowledgement, a head, and DATA frames of that many bytes on its stream.
std::string framesOf(const std::string& head, size_t bytes) {
    auto frames = "\0\0\0\4\0\0\0\0\0\0\0\0\4\1\0\0\0\0\0\0"s + static_cast<char>(head.size()) + "\1\4\0\0\0\1"s + head;
    for (size_t size = 0; (size = std::min<size_t>(bytes, 16384)) > 0; bytes -= size) {
        std::string start(4, 0);
        qToBigEndian<uint32_t>(size << 8, start.data());
        frames += start + "\0\0\0\0\1"s + std::string(size, 'x');
    }
    return frames;
}

/// RST_STREAM, or GOAWAY, with FLOW_CONTROL_ERROR.
const char* complaintIn(const std::string& heard) {
    return heard.contains("\3\0\0\0\0\1\0\0\0\3"s) || heard.contains("\7\0\0\0\0\0\0\0\0\0\0\0\0\3"s) ||
                   heard.contains("\7\0\0\0\0\0\0\0\0\1\0\0\0\3"s)
               ? "past the window"
               : "";
}

/// A look-up and a connection that each take `delay`.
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

    void aGuestMaySendAWindowThatNobodyReads() {
        VERIFY_LIMIT(limits::http2GuestStreamWindow, "past the window", [](size_t n) {
            kj::EventLoop loop;
            kj::WaitScope scope(loop);
            const auto frames = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + framesOf("\x83\x86\x84\1\1x", n);
            std::string heard;
            Stream guest(ScriptedPeer::stalling(frames, heard));
            StalledService service;
            http::serveHttp2(guest, service).poll(scope);
            return complaintIn(heard);
        });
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
            auto frames = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0"s;
            for (uint32_t request = 0; request < limits::http2Streams + n - 1; ++request) {
                std::string stream(4, 0);
                qToBigEndian(2 * request + 1, stream.data());
                frames += "\0\0\6\1\4"s + stream + "\x83\x86\x84\1\1x";
            }
            Stream guest(ScriptedPeer::deaf(frames));
            guest.write(std::string(2 * limits::bufferBytes, 'x')); // it has no room for them
            StalledService service;
            auto served = http::serveHttp2(guest, service);
            if (served.poll(scope)) served.wait(scope);
        });
    }

    void anOriginMaySendAWindowThatNobodyReads() {
        VERIFY_LIMIT(limits::http2OriginStreamWindow, "past the window", [](size_t n) {
            kj::EventLoop loop;
            kj::WaitScope scope(loop);
            const auto frames = framesOf("\x88", n);
            std::string heard;
            auto client = http::makeHttp2Client(kj::heap<Stream>(ScriptedPeer::stalling(frames, heard)), false);
            http::Request request{.method = "GET", .target = "/"};
            request.headers.add("Host", "mock.test");
            const auto response = client->send(request).wait(scope);
            scope.poll();
            return response ? complaintIn(heard) : "no reply";
        });
    }
};

QTEST_GUILESS_MAIN(StallsTest)
#include "stalls_test.moc"
