#include "engine/base/error.h"
#include "engine/proxy/http/http2_session.h"
#include "engine/proxy/http/server.h"

#include <utility>

namespace airlock::http {
namespace {

/// A Host header that differs from :authority is kept as a second Host, so the request is later refused.
Request requestFrom(Http2Head head) {
    Request request{std::string(head.pseudo.get(":method").value_or("")),
                    std::string(head.pseudo.get(":path").value_or("")), Version::Http2, std::move(head.headers)};
    const auto authority = head.pseudo.get(":authority");
    if (authority && request.headers.get("host") != authority) {
        request.headers.fields.insert(request.headers.fields.begin(), {"host", std::string(*authority)});
    }
    return request;
}

kj::Promise<void> answer(Http2Stream& stream, Service& service) {
    auto head = co_await stream.nextHead();
    bool continued = false;
    bool replying = false;
    const auto sendInterim = [&](const Interim& interim) {
        if (!replying && (interim.status != 100 || !std::exchange(continued, true))) stream.sendInterim(interim);
    };
    auto exchange = service.begin();
    auto request = requestFrom(std::move(head));
    request.onInterim = sendInterim;
    if (!stream.isBodiless()) {
        request.body = bodyOf(stream, request.headers, [&, expects = request.headers.lists("expect", "100-continue")] {
            if (expects) sendInterim({.status = 100});
        });
    }
    auto response = co_await exchange->respond(std::move(request));
    replying = true;
    try {
        stream.respond(response);
        if (response.body.get()) co_await stream.sendBody(*response.body);
        if (!stream.hasFailed()) exchange->conclude("");
    } catch (...) {
        const auto error = describeCurrentException();
        exchange->conclude(error);
        stream.reset(NGHTTP2_INTERNAL_ERROR, error);
    }
}

kj::Promise<void> serveStream(kj::Own<Http2Stream> stream, Service& service) {
    KJ_DEFER(stream->discardInput());
    co_await answer(*stream, service).exclusiveJoin(stream->whenFailed());
}

class Http2Server final : private kj::TaskSet::ErrorHandler {
public:
    Http2Server(Stream& guest, Service& service)
        : guest(guest), session(guest, [this, &service](kj::Own<Http2Stream> stream) {
              tasks.add(serveStream(kj::mv(stream), service));
          }) {}

    kj::Promise<void> run() { return session.run(); }

private:
    void taskFailed(kj::Exception&& error) override { guest.failReads(kj::mv(error)); }

    Stream& guest;
    Http2Session session;
    kj::TaskSet tasks{*this};
};

} // namespace

kj::Promise<void> serveHttp2(Stream& guest, Service& service) {
    Http2Server server(guest, service);
    co_await server.run();
}

} // namespace airlock::http
