// An HTTP/2 connection over a Stream, in either role, as streams that coroutines can wait on.
//
// A stream's flow-control window is replenished only as its body is read. The connection's window is replenished on
// receipt, or a few unread streams would stall the rest. While Backlog::isTight(), the connection's window also waits
// for reads.
#pragma once

#include "engine/proxy/base/stream.h"
#include "engine/proxy/http/message.h"

#include <nghttp2/nghttp2.h>

#include <list>
#include <unordered_map>

namespace airlock::http {

class Http2Session;

/// A header block, with pseudo-headers such as :status kept separately.
struct Http2Head {
    Headers pseudo;
    Headers headers;
};

/// It may outlive its session, in which case it has failed unless it was complete.
class Http2Stream final : public kj::Refcounted {
public:
    Http2Stream(Http2Session& session, int32_t id) : session(&session), id(id) {}

    /// Throws if the stream fails first.
    kj::Promise<Http2Head> nextHead();
    /// Whether the last header block also ended the peer's side.
    bool isBodiless() const { return bodiless; }
    /// As Body::read().
    kj::Promise<std::string_view> read();
    Headers takeTrailers() { return std::move(trailers); }
    /// Discards buffered and future input.
    void discardInput();

    void sendInterim(const Interim& interim);
    void respond(const Response& response);
    /// Sends the body and its trailers. Stops early if the stream closes, and throws if the body fails.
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
    /// Used to return flow-control window, even after the stream has closed. Points to null once the session ends.
    std::shared_ptr<Http2Session*> windowOwner;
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
    /// Connection window not yet returned for data received while Backlog::isTight().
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
    /// Acts as a server if `onRequest` is set, and calls it for each new stream once the headers arrive. Otherwise acts
    /// as a client.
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
