// An HTTP/2 connection over a Stream, in either role, as streams that coroutines can wait on.
//
// A stream gets window only as its body is read. The connection gets it at once, or a few unread streams would
// stall the rest; but while the backlog is tight, it too waits for the reading.
#pragma once

#include "engine/proxy/base/stream.h"
#include "engine/proxy/http/message.h"

#include <nghttp2/nghttp2.h>

#include <list>
#include <unordered_map>

namespace airlock::http {

class Http2Session;

/// Pseudo-fields, such as :status, apart from the others.
struct Http2Head {
    Headers pseudo;
    Headers headers;
};

/// It may outlive its session, and has then failed unless it was complete.
class Http2Stream final : public kj::Refcounted {
public:
    Http2Stream(Http2Session& session, int32_t id) : session(&session), id(id) {}

    /// Throws if the stream fails first.
    kj::Promise<Http2Head> nextHead();
    /// Whether the last head also ended the peer's side.
    bool isBodiless() const { return bodiless; }
    /// As Body::read().
    kj::Promise<std::string_view> read();
    Headers takeTrailers() { return std::move(trailers); }
    /// What the peer has sent and still sends is thrown away.
    void discardInput();

    void sendInterim(const Interim& interim);
    void respond(const Response& response);
    /// With its trailers. Stops early if the stream closes, and throws if the body fails.
    kj::Promise<void> sendBody(Body& body);

    /// Does nothing to a stream that is closed.
    void reset(uint32_t code, std::string reason);
    kj::Promise<void> whenClosed();
    kj::Promise<void> whenFailed();
    bool hasFailed() const { return !failure.empty(); }
    /// The peer promises that it did nothing with the request.
    bool wasRefused() const { return refused; }

private:
    friend class Http2Session;
    void addField(std::string_view name, std::string_view value);
    void addData(std::string_view data);
    void endHead(bool last);
    void close(std::string reason);
    nghttp2_ssize produce(uint8_t* buffer, size_t size, uint32_t& flags);

    /// Null once the stream is closed.
    Http2Session* session;
    /// The way to give back window, which outlasts the stream's closing.
    std::shared_ptr<Http2Session*> creditor;
    int32_t id;
    Wakeup changed;
    std::string failure;
    bool refused = false;

    Http2Head arriving;
    size_t arrivingBytes = 0;
    std::list<Http2Head> heads;
    size_t interimReplies = 0;
    bool hasFinalHead = false;
    bool bodiless = false;
    std::string received;
    std::string lent;
    Backlog backlog;
    /// The connection's window for what was received while the backlog was tight.
    size_t owed = 0;
    Headers trailers;
    bool inputEnded = false;
    bool discarding = false;

    std::string_view outgoing;
    std::optional<Headers> outgoingTrailers;
};

/// A stream's input as a Body. Dropping it discards the rest.
kj::Own<Body> bodyOf(Http2Stream& stream, const Headers& headers, std::function<void()> beforeRead = {});

class Http2Session {
public:
    /// With `onRequest`, a server: it gets each new stream once its head is in. Without, a client.
    explicit Http2Session(Stream& stream, std::function<void(kj::Own<Http2Stream>)> onRequest = {});
    ~Http2Session() noexcept(false);
    Http2Session(const Http2Session&) = delete;
    Http2Session& operator=(const Http2Session&) = delete;

    /// Reads and writes until the connection is over. The streams that are open then fail.
    kj::Promise<void> run();

    bool takesRequests() const;
    /// The caller sends the body, if there is one.
    kj::Own<Http2Stream> request(const Request& request, std::string_view scheme);

private:
    friend class Http2Stream;
    static std::shared_ptr<nghttp2_session_callbacks> makeCallbacks();
    static nghttp2_data_provider2 provider();
    Http2Stream* find(int32_t id);
    Http2Stream& add(int32_t id);
    void onFrame(const nghttp2_frame& frame);
    void onClose(int32_t id, uint32_t code);
    void credit(int32_t id, size_t toStream, size_t toConnection);
    void closeAll(const std::string& reason);
    kj::Promise<void> receive();
    kj::Promise<void> transmit();

    Stream& stream;
    std::function<void(kj::Own<Http2Stream>)> onRequest;
    nghttp2_session* engine = nullptr;
    std::shared_ptr<Http2Session*> self = std::make_shared<Http2Session*>(this);
    std::unordered_map<int32_t, kj::Own<Http2Stream>> streams;
    std::vector<int32_t> opened;
    Wakeup hasOutput;
    bool over = false;
};

} // namespace airlock::http
