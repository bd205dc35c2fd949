#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/http/framing.h"
#include "engine/proxy/http/http1_reader.h"
#include "engine/proxy/http/server.h"

#include <utility>

namespace airlock::http {
namespace {

/// After such an upgrade, further requests would bypass inspection. Clients carry on in HTTP/1.1.
void declineUpgradeToHttp(Headers& headers) {
    const auto offer = lowerCase(headers.get("Upgrade").value_or(""));
    if (headers.count("Upgrade") <= 1 && !offer.contains("h2") && !offer.contains("http/") && !offer.contains("tls/"))
        return;
    const bool closes = headers.lists("Connection", "close");
    for (const auto* name : {"Upgrade", "HTTP2-Settings", "Connection"}) headers.remove(name);
    if (closes) headers.add("Connection", "close");
}

class Http1Server {
public:
    Http1Server(Stream& guest, Service& service, kj::Timer& timer)
        : guest(guest), service(service), timer(timer), reader(guest, Http1Reader::Kind::Requests) {}

    kj::Promise<void> run() {
        for (bool open = true; open;) {
            auto head = co_await reader.readHead();
            if (!head) break;
            if (!head->parseError.empty()) {
                co_await refuse(*head);
                break;
            }
            auto request = requestFrom(std::move(*head));
            auto watch = request.upgraded.get() ? kj::Promise<bool>(kj::NEVER_DONE) : watchForDisconnect();
            open = co_await answer(std::move(request)).exclusiveJoin(kj::mv(watch));
            // A client may not look at the response until it has sent all of its body.
            while (open && !reader.atEndOfBody()) co_await reader.readBody();
            co_await guest.room();
        }
        co_await settled(guest.end());
        co_await settled(discardInput()).exclusiveJoin(timer.afterDelay(limits::lingerTime));
    }

private:
    class Upload final : public Body {
    public:
        Upload(Http1Server& server, std::optional<uint64_t> size) : server(server), size(size) {}
        kj::Promise<std::string_view> read() override { return server.readUpload(); }
        std::optional<uint64_t> length() const override { return size; }
        Headers takeTrailers() override { return server.reader.takeTrailers(); }

    private:
        Http1Server& server;
        std::optional<uint64_t> size;
    };

    Request requestFrom(Http1Head head) {
        declineUpgradeToHttp(head.headers);
        dropHopFields(head.headers);
        Request request{std::move(head.method), std::move(head.target), head.version, std::move(head.headers)};
        version = request.version;
        uploading = !reader.atEndOfBody();
        replying = continued = false;
        awaitsContinue = uploading && request.headers.lists("Expect", "100-continue");
        if (uploading) request.body = kj::heap<Upload>(*this, head.length);
        if (request.method == "CONNECT" || request.headers.get("Upgrade")) {
            tunnelInUse = true;
            request.upgraded = restOf(guest).attach(kj::defer([this] {
                tunnelInUse = false;
                uploaded.notify();
            }));
        }
        request.onInterim = [this](Interim interim) { sendInterim(interim); };
        return request;
    }

    void sendInterim(const Interim& interim) {
        if (replying || version == Version::Http10 || !isFieldValue(interim.reason)) return;
        if (interim.status == 100) {
            awaitsContinue = false;
            if (std::exchange(continued, true)) return;
        }
        checkFields(interim.headers);
        writeHttp1Head(guest, statusLine(interim.status, interim.reason), interim.headers);
    }

    kj::Promise<std::string_view> readUpload() {
        if (awaitsContinue) sendInterim({.status = 100});
        try {
            const auto piece = co_await reader.readBody();
            if (piece.empty()) {
                uploading = false;
                uploaded.notify();
            }
            co_return piece;
        } catch (...) {
            uploadError = describeCurrentException();
            throw;
        }
    }

    /// A client that has gone looks like one that has half-closed, until something is written to it.
    kj::Promise<bool> watchForDisconnect() {
        while (uploading) co_await uploaded.wait();
        if (co_await guest.fill()) co_await kj::Promise<void>(kj::NEVER_DONE);
        for (uint64_t before = UINT64_MAX; std::exchange(before, guest.bytesWritten()) != guest.bytesWritten();) {
            co_await timer.afterDelay(limits::halfClosedSilence);
        }
        throw Error("the client closed its side, and no response followed");
    }

    /// Whether the connection stays open.
    kj::Promise<bool> answer(Request request) {
        const auto method = request.method;
        bool open = keepsAlive(version, request.headers);
        auto exchange = service.begin();
        auto response = co_await exchange->respond(std::move(request));
        replying = true;
        if (!uploadError.empty()) {
            exchange->conclude(uploadError);
            co_await refuse({.parseError = uploadError});
            co_return false;
        }

        auto& headers = response.headers;
        const bool tunnel = opensTunnel(response.status, method);
        const bool unsized = !tunnel && response.body.get() && !response.body->length();
        const bool chunked = unsized && version != Version::Http10;
        if (chunked) headers.set("Transfer-Encoding", "chunked");
        if (unsized && !chunked) headers.remove("Transfer-Encoding");
        if (!tunnel && !response.body.get() && method != "HEAD" && response.status != 204 && response.status != 304) {
            headers.set("Content-Length", "0");
        }
        // A client that was never sent 100 Continue may or may not send its body, so the connection must close.
        if (!tunnel && (unsized != chunked || awaitsContinue)) headers.set("Connection", "close");
        open = open && !tunnel && keepsAlive(version, headers);

        writeHttp1Head(guest, statusLine(response.status, response.reason), headers);
        std::string error;
        try {
            if (response.body.get() && !co_await writeHttp1Body(guest, *response.body, chunked))
                error = "the client disconnected";
            if (tunnel && error.empty()) {
                co_await settled(guest.end());
                // The origin has only half-closed: what the client still sends must reach it.
                while (tunnelInUse) co_await uploaded.wait();
            }
        } catch (...) {
            error = describeCurrentException();
        }
        exchange->conclude(error);
        if (error.empty()) co_return open;
        co_await settled(guest.flush());
        throw Error(error);
    }

    kj::Promise<void> refuse(const Http1Head& head) {
        service.noteMalformed(head.parseError);
        auto response =
            textResponse(head.tooLarge ? 431 : 400, "airlock refused a malformed request: " + head.parseError + "\n");
        response.headers.add("Connection", "close");
        frame(response, "GET");
        writeHttp1Head(guest, statusLine(response.status, ""), response.headers);
        co_await writeHttp1Body(guest, *response.body, false);
    }

    kj::Promise<void> discardInput() {
        while (co_await guest.fill()) guest.consume(guest.buffered().size());
    }

    Stream& guest;
    Service& service;
    kj::Timer& timer;
    Http1Reader reader;
    // The state of the current request.
    Version version = Version::Http11;
    bool uploading = false;
    bool awaitsContinue = false;
    bool continued = false;
    bool replying = false;
    bool tunnelInUse = false;
    std::string uploadError;
    Wakeup uploaded;
};

} // namespace

kj::Promise<void> serveHttp1(Stream& guest, Service& service, kj::Timer& timer) {
    Http1Server server(guest, service, timer);
    co_await server.run();
}

} // namespace airlock::http
