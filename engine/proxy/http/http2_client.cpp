#include "engine/base/error.h"
#include "engine/proxy/http/client.h"
#include "engine/proxy/http/framing.h"
#include "engine/proxy/http/http2_session.h"

#include <utility>

namespace airlock::http {
namespace {

/// One request in flight. Dropping it cancels the stream.
class Call {
public:
    Call(kj::Own<Client> client, kj::Own<Http2Stream> opened, kj::Own<Body> body)
        : client(kj::mv(client)), stream(kj::mv(opened)) {
        // An upload of unknown size, as in gRPC, may not end until the response does.
        isUploadSized = body.get() && body->length();
        if (body.get()) upload = send(kj::mv(body));
    }
    ~Call() noexcept(false) {
        stream->discardInput();
        stream->reset(NGHTTP2_CANCEL, "cancelled");
    }

    /// An origin may send a 2xx before it has the whole request, and still want the rest.
    kj::Promise<void> finishUpload() {
        if (!std::exchange(isUploadSized, false)) return kj::READY_NOW;
        return stream->whenClosed();
    }

    kj::Own<Client> client;
    kj::Own<Http2Stream> stream;

private:
    kj::Promise<void> send(kj::Own<Body> body) {
        try {
            co_await stream->sendBody(*body);
        } catch (...) {
            stream->reset(NGHTTP2_CANCEL, describeCurrentException());
        }
    }

    bool isUploadSized = false;
    kj::Promise<void> upload = nullptr;
};

/// The body of a response, which keeps its call alive.
class Download final : public Body {
public:
    Download(kj::Own<Call> owner, const Response& response)
        : call(kj::mv(owner)), inner(bodyOf(*call->stream, response.headers)), isSuccess(response.status / 100 == 2) {}

    kj::Promise<std::string_view> read() override {
        const auto piece = co_await inner->read();
        if (piece.empty() && isSuccess) co_await call->finishUpload();
        co_return piece;
    }
    std::optional<uint64_t> length() const override { return inner->length(); }
    Headers takeTrailers() override { return inner->takeTrailers(); }

private:
    kj::Own<Call> call;
    kj::Own<Body> inner;
    const bool isSuccess;
};

class Http2Client final : public Client {
public:
    Http2Client(kj::Own<Stream> connection, bool secure)
        : stream(kj::mv(connection)), session(*stream), scheme(secure ? "https" : "http"),
          running(settled(session.run())) {} // an error reaches the callers through their streams
    ~Http2Client() noexcept(false) override { stream->closeQuietly(); }

    bool isReady() const override { return session.takesRequests(); }
    bool isSpent() const override { return !isReady(); }

    kj::Promise<std::optional<Response>> send(Request& request) override {
        if (!isReady()) co_return std::nullopt;
        auto opened = session.request(request, scheme);
        auto call = kj::heap<Call>(kj::addRef(*this), kj::mv(opened), kj::mv(request.body));
        for (bool heard = false;; heard = true) {
            Http2Head head;
            try {
                head = co_await call->stream->nextHead();
            } catch (const kj::Exception&) {
                if (call->stream->wasRefused() || (!heard && !isReady() && isIdempotent(request.method)))
                    co_return std::nullopt;
                throw;
            }
            const unsigned status = std::stoul(std::string(head.pseudo.get(":status").value_or("")));
            if (status / 100 == 1) { // a status below 100 counts as final, and frame() rejects it
                if (request.onInterim) request.onInterim({.status = status, .headers = std::move(head.headers)});
                continue;
            }
            Response response{.status = status, .headers = std::move(head.headers)};
            if (!call->stream->isBodiless() && request.method != "HEAD") {
                response.body = kj::heap<Download>(kj::mv(call), response);
            } else if (status / 100 == 2) {
                co_await call->finishUpload();
            }
            co_return response;
        }
    }

private:
    kj::Own<Stream> stream;
    Http2Session session;
    std::string_view scheme;
    kj::Promise<void> running;
};

} // namespace

kj::Own<Client> makeHttp2Client(kj::Own<Stream> stream, bool secure) {
    return kj::refcounted<Http2Client>(kj::mv(stream), secure);
}

} // namespace airlock::http
