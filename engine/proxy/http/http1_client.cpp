#include "engine/base/error.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/http/client.h"
#include "engine/proxy/http/framing.h"
#include "engine/proxy/http/http1_reader.h"

#include <utility>

namespace airlock::http {
namespace {

/// HTTP/2 may split Cookie, and need not state an empty body's length.
void adaptFromHttp2(Request& request) {
    auto& headers = request.headers;
    if (headers.count("Cookie") > 1) {
        std::string cookies;
        for (const auto& [name, value] : headers.fields) {
            if (equalsIgnoringCase(name, "Cookie")) cookies += (cookies.empty() ? "" : "; ") + value;
        }
        headers.set("Cookie", std::move(cookies));
    }
    if (!request.body.get() && (request.method == "POST" || request.method == "PUT" || request.method == "PATCH")) {
        headers.set("content-length", "0");
    }
}

class Http1Client final : public Client {
public:
    Http1Client(kj::Own<Stream> connection, kj::Timer& timer)
        : stream(kj::mv(connection)), timer(timer), reader(*stream, Http1Reader::Kind::Responses) {
        becomeIdle();
    }
    ~Http1Client() noexcept(false) override {
        if (state == State::Idle) stream->closeQuietly();
    }

    bool isReady() const override { return state == State::Idle && stream->isQuiet(); }
    bool isSpent() const override { return state != State::Busy && !isReady(); }

    kj::Promise<std::optional<Response>> send(Request& request) override {
        auto call = kj::heap<Call>(*this);
        call->start(request);
        // A server may close an idle connection just as a request is on its way.
        const bool answered = co_await stream->fill().catch_([](kj::Exception&&) { return false; });
        if (!answered && !call->bodyFailed && isIdempotent(request.method) && !request.upgraded.get())
            co_return std::nullopt;

        for (size_t interims = 0; interims <= limits::interimReplies; ++interims) {
            auto head = co_await reader.readHead();
            if (!head) throw Error("it closed the connection without a response");
            if (!head->parseError.empty()) throw Error("its response is malformed: " + head->parseError);
            if (head->status / 100 != 1 || head->status == 101) {
                // An upload of unknown size may not end until the response does.
                call->awaitsUpload =
                    head->status / 100 == 2 && (head->length || call->isUploadSized) && !call->isHeldBack;
                if (head->status == 204 && call->awaitsUpload) co_await call->whenUploaded();
                co_return conclude(kj::mv(call), request, std::move(*head));
            }
            if (request.onInterim) request.onInterim({head->status, std::move(head->reason), std::move(head->headers)});
            if (head->status == 100) call->goAhead.notify();
        }
        throw Error("it sent too many interim responses");
    }

private:
    enum class State { Idle, Busy, Spent };

    /// One use of the connection, and then the body of its response.
    class Call final : public Body {
    public:
        explicit Call(Http1Client& owner) : client(kj::addRef(owner)) {
            client->state = State::Busy;
            client->idleWatch = nullptr;
        }
        ~Call() noexcept(false) override {
            upload = nullptr;
            release();
        }

        void start(Request& request) {
            if (request.version == Version::Http2) adaptFromHttp2(request);
            const bool chunked = request.body.get() && !request.body->length();
            if (chunked) request.headers.set("Transfer-Encoding", "chunked");
            const auto version = request.version == Version::Http10 && !chunked ? Version::Http10 : Version::Http11;
            reusable = keepsAlive(version, request.headers);
            writeHttp1Head(*client->stream, (request.method + " " + request.target + " ").append(nameOf(version)),
                           request.headers);
            uploaded = !request.body.get();
            isUploadSized = !uploaded && !chunked;
            isHeldBack = !uploaded && request.headers.lists("Expect", "100-continue");
            if (!uploaded) upload = sendBody(kj::mv(request.body), chunked);
        }

        kj::Promise<void> whenUploaded() { return std::exchange(upload, kj::READY_NOW); }

        void startTunnel(kj::Own<Body> fromGuest) {
            tunnel = true;
            upload = upload.then([this, body = kj::mv(fromGuest)]() mutable { return feedTunnel(kj::mv(body)); })
                         .eagerlyEvaluate(nullptr);
        }

        kj::Promise<std::string_view> read() override {
            if (tunnel) co_return co_await client->stream->read();
            if (released) co_return std::string_view();
            const auto piece = co_await client->reader.readBody();
            if (!piece.empty()) co_return piece;
            trailers = client->reader.takeTrailers();
            if (awaitsUpload) co_await whenUploaded();
            upload = kj::READY_NOW;
            complete = true;
            if (uploaded) release();
            co_return piece;
        }
        std::optional<uint64_t> length() const override { return size; }
        Headers takeTrailers() override { return std::move(trailers); }

        std::optional<uint64_t> size;
        bool reusable = false;
        bool complete = false;
        bool bodyFailed = false;
        /// The origin sent a 2xx before it had the whole request, and still wants the rest.
        bool awaitsUpload = false;
        bool isUploadSized = false;
        /// The upload waits for a 100.
        bool isHeldBack = false;
        Wakeup goAhead;

    private:
        kj::Promise<void> sendBody(kj::Own<Body> body, bool chunked) {
            if (isHeldBack) co_await goAhead.wait().exclusiveJoin(client->timer.afterDelay(limits::continueTime));
            isHeldBack = false;
            try {
                uploaded = co_await writeHttp1Body(*client->stream, *body, chunked);
                if (uploaded) co_await settled(client->stream->flush());
            } catch (...) {
                bodyFailed = true;
                client->stream->failReads(kj::getCaughtExceptionAsKj());
            }
        }

        /// Destroys the guest's body when done, which tells Http1Server that it may close the connection.
        kj::Promise<void> feedTunnel(kj::Own<Body> fromGuest) {
            auto body = kj::mv(fromGuest);
            try {
                if (co_await writeHttp1Body(*client->stream, *body, false)) co_await settled(client->stream->end());
            } catch (...) {
                client->stream->failReads(kj::getCaughtExceptionAsKj());
            }
        }

        void release() {
            if (std::exchange(released, true)) return;
            if (reusable && complete && uploaded) return client->becomeIdle();
            client->state = State::Spent;
            if (complete && uploaded) client->stream->closeQuietly();
            client->stream = nullptr; // close now, so that the origin sees the request cancelled
        }

        kj::Own<Http1Client> client;
        Headers trailers;
        bool tunnel = false;
        bool uploaded = false;
        bool released = false;
        kj::Promise<void> upload = kj::READY_NOW;
    };

    Response conclude(kj::Own<Call> call, Request& request, Http1Head head) {
        dropHopFields(head.headers);
        Response response{head.status, std::move(head.reason), std::move(head.headers)};
        if (opensTunnel(head.status, request.method)) {
            if (!request.upgraded.get()) throw Error("it switched protocols without being asked to");
            call->startTunnel(kj::mv(request.upgraded));
            response.body = kj::mv(call);
            return response;
        }
        call->complete = request.method == "HEAD" || head.status == 204 || head.status == 304;
        call->reusable = call->reusable && keepsAlive(head.version, response.headers) &&
                         (call->complete || head.length || head.chunked);
        call->size = head.length;
        if (!call->complete) response.body = kj::mv(call);
        return response;
    }

    void becomeIdle() {
        state = State::Idle;
        idleWatch = settled(stream->fill().ignoreResult()); // the pending read lets isQuiet() see a close
    }

    kj::Own<Stream> stream;
    kj::Timer& timer;
    Http1Reader reader;
    State state = State::Idle;
    kj::Promise<void> idleWatch = nullptr;
};

} // namespace

kj::Own<Client> makeHttp1Client(kj::Own<Stream> stream, kj::Timer& timer) {
    return kj::refcounted<Http1Client>(kj::mv(stream), timer);
}

} // namespace airlock::http
