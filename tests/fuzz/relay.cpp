#include "engine/proxy/detection.h"
#include "engine/proxy/http/client.h"
#include "engine/proxy/http/framing.h"
#include "engine/proxy/http/http1_reader.h"
#include "engine/proxy/http/server.h"
#include "tests/fuzz/targets.h"
#include "tests/unit/proxy/support/scripted_peer.h"

#include <list>

namespace airlock::test {
namespace {

using namespace http;

/// Passes each request to an origin of its own, which gives the same response to all.
struct Relay final : Service {
    struct Passed {
        std::string method;
        std::string target;
        bool mayTunnel = false;
        std::string heard;
    };

    struct Passing final : Exchange {
        explicit Passing(Relay& relay) : relay(relay) {}

        kj::Promise<Response> respond(Request request) override {
            auto& passed = relay.passed.emplace_back(request.method, request.target, request.upgraded.get() != nullptr);
            try {
                frame(request);
                auto origin = kj::heap<Stream>(ScriptedPeer::ending(relay.reply, passed.heard));
                auto client = relay.speaksHttp2() ? makeHttp2Client(kj::mv(origin), true)
                                                  : makeHttp1Client(kj::mv(origin), relay.timer);
                if (auto response = co_await client->send(request)) {
                    frame(*response, passed.method);
                    co_return std::move(*response);
                }
            } catch (...) { // NOLINT(bugprone-empty-catch): the 502 follows
            }
            auto failure = textResponse(502, "no");
            frame(failure, passed.method);
            co_return failure;
        }
        void conclude(std::string) override {}

        Relay& relay;
    };

    Relay(std::string_view reply, kj::Timer& timer) : reply(reply), timer(timer) {}
    kj::Own<Exchange> begin() override { return kj::heap<Passing>(*this); }
    void noteMalformed(std::string) override {}
    /// Its first frame is SETTINGS.
    bool speaksHttp2() const { return reply.size() > 3 && reply[3] == 4; }

    std::string_view reply;
    kj::Timer& timer;
    std::list<Passed> passed;
};

void checkWhatTheOriginHeard(const Relay::Passed& passed, kj::WaitScope& scope) {
    std::string nothing;
    Stream stream(ScriptedPeer::ending(passed.heard, nothing));
    Http1Reader reader(stream, Http1Reader::Kind::Requests);
    const auto head = reader.readHead().wait(scope);
    if (!head || !head->parseError.empty()) return;
    holds(head->method == passed.method && head->target == passed.target,
          "the origin gets the request that was checked");
    const auto cutShort = kj::runCatchingExceptions([&] {
        while (!reader.readBody().wait(scope).empty()) {
        }
    });
    holds(cutShort != nullptr || passed.mayTunnel || !stream.fill().wait(scope), "and no other behind it");
}

} // namespace

void checkRelay(std::string_view input) {
    kj::EventLoop loop;
    kj::WaitScope scope(loop);
    kj::TimerImpl timer(kj::origin<kj::TimePoint>());
    // HTTP/2's frames are full of the usual separator, so another may separate the origin's text from the guest's.
    const auto bar = input.find("||");
    Relay relay(bar == input.npos ? nextField(input) : input.substr(0, bar), timer);
    if (bar != input.npos) input.remove_prefix(bar + 2);
    {
        std::string heard;
        Stream guest(ScriptedPeer::ending(input, heard));
        auto served =
            settled(classify(input) == Protocol::Http2 ? serveHttp2(guest, relay) : serveHttp1(guest, relay, timer));
        while (!served.poll(scope)) {
            const auto next = timer.nextEvent();
            holds(next != nullptr, "a connection whose peers have both ended does not hang");
            timer.advanceTo(next.orDefault(timer.now()));
        }
    }
    if (relay.speaksHttp2()) return;
    for (const auto& passed : relay.passed) checkWhatTheOriginHeard(passed, scope);
}

} // namespace airlock::test
