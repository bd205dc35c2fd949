#include "engine/proxy/http/http2_session.h"

#include "engine/base/error.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/http/framing.h"

#include <algorithm>
#include <charconv>
#include <utility>

namespace airlock::http {
namespace {

/// Headers in nghttp2's format, without HTTP/1 connection headers. It stores views, which nghttp2 copies, putting the
/// names in lower case.
class FieldList {
public:
    void add(std::string_view name, std::string_view value) {
        const auto bytes = [](std::string_view text) {
            return reinterpret_cast<uint8_t*>(const_cast<char*>(text.data()));
        };
        // A credential in the HPACK table could be guessed from the sizes of later header blocks.
        const uint8_t flags = !name.starts_with(':') && carriesCredential(name) ? NGHTTP2_NV_FLAG_NO_INDEX : 0;
        list.push_back({bytes(name), bytes(value), name.size(), value.size(), flags});
    }

    void add(const Headers& headers) {
        constexpr std::string_view dropped[] = {"connection",        "keep-alive", "proxy-connection",
                                                "transfer-encoding", "upgrade",    "host"};
        for (const auto& [name, value] : headers.fields) {
            if (std::ranges::any_of(dropped, [&](auto other) { return equalsIgnoringCase(name, other); })) continue;
            if (!equalsIgnoringCase(name, "te") || value == "trailers") add(name, value);
        }
    }

    std::vector<nghttp2_nv> list;
};

class StreamBody final : public Body {
public:
    StreamBody(Http2Stream& stream, std::optional<uint64_t> size, std::function<void()> beforeRead)
        : stream(kj::addRef(stream)), size(size), beforeRead(std::move(beforeRead)) {}
    ~StreamBody() noexcept(false) override { stream->discardInput(); }

    kj::Promise<std::string_view> read() override {
        if (beforeRead) std::exchange(beforeRead, {})();
        return stream->read();
    }
    std::optional<uint64_t> length() const override { return size; }
    Headers takeTrailers() override { return stream->takeTrailers(); }

private:
    kj::Own<Http2Stream> stream;
    std::optional<uint64_t> size;
    std::function<void()> beforeRead;
};

Http2Session& sessionOf(void* data) {
    return *static_cast<Http2Session*>(data);
}

std::string_view textOf(const uint8_t* data, size_t size) {
    return {reinterpret_cast<const char*>(data), size};
}

template <typename Result>
Result checked(Result result) {
    if (result < 0) throw Error(std::string("HTTP/2: ") + nghttp2_strerror(static_cast<int>(result)));
    return result;
}

} // namespace

kj::Own<Body> bodyOf(Http2Stream& stream, const Headers& headers, std::function<void()> beforeRead) {
    std::optional<uint64_t> size;
    // nghttp2 has checked the number, and enforces it.
    if (const auto text = headers.get("content-length")) {
        std::from_chars(text->data(), text->data() + text->size(), size.emplace());
    }
    return kj::heap<StreamBody>(stream, size, std::move(beforeRead));
}

void Http2Stream::addField(std::string_view name, std::string_view value) {
    arrivingBytes += name.size() + value.size();
    if (arrivingBytes > limits::headBytes || arriving.headers.fields.size() >= limits::fields) {
        return reset(NGHTTP2_ENHANCE_YOUR_CALM, "the headers are too large");
    }
    (name.starts_with(':') ? arriving.pseudo : arriving.headers).add(std::string(name), std::string(value));
}

void Http2Stream::addData(std::string_view data) {
    if (discarding) return session->credit(id, data.size(), data.size());
    if (Backlog::refuses(received.size() + data.size())) {
        session->credit(id, 0, data.size());
        return reset(NGHTTP2_ENHANCE_YOUR_CALM, "too much data is buffered for slow readers");
    }
    received += data;
    backlog.set(received.size() + lent.size());
    if (Backlog::isTight()) {
        owed += data.size();
    } else {
        session->credit(id, 0, data.size());
    }
    changed.notify();
}

void Http2Stream::endHead(bool last) {
    arrivingBytes = 0;
    auto head = std::exchange(arriving, {});
    if (hasFinalHead) {
        trailers = std::move(head.headers);
        return;
    }
    hasFinalHead = !head.pseudo.get(":status").value_or("").starts_with('1');
    if (!hasFinalHead && ++interimReplies > limits::interimReplies)
        return reset(NGHTTP2_ENHANCE_YOUR_CALM, "it sent too many interim responses");
    bodiless = last;
    heads.push_back(std::move(head));
}

kj::Promise<Http2Head> Http2Stream::nextHead() {
    while (heads.empty()) {
        if (hasFailed()) throw Error(failure);
        co_await changed.wait();
    }
    auto head = std::move(heads.front());
    heads.pop_front();
    co_return head;
}

kj::Promise<std::string_view> Http2Stream::read() {
    std::string().swap(lent);
    backlog.set(received.size());
    while (received.empty() && !inputEnded) {
        if (hasFailed()) throw Error(failure);
        co_await changed.wait();
    }
    lent = std::exchange(received, {});
    if (*windowOwner) (*windowOwner)->credit(id, lent.size(), std::exchange(owed, 0));
    co_return std::string_view(lent);
}

void Http2Stream::discardInput() {
    discarding = true;
    const auto dropped = std::exchange(received, {});
    backlog.set(lent.size());
    if (*windowOwner) (*windowOwner)->credit(id, dropped.size(), std::exchange(owed, 0));
}

void Http2Stream::sendInterim(const Interim& interim) {
    if (!session) return;
    checkFields(interim.headers);
    const auto status = std::to_string(interim.status);
    FieldList fields;
    fields.add(":status", status);
    fields.add(interim.headers);
    checked(nghttp2_submit_headers(session->engine, 0, id, nullptr, fields.list.data(), fields.list.size(), nullptr));
    session->hasOutput.notify();
}

void Http2Stream::respond(const Response& response) {
    if (!session) return;
    const auto status = std::to_string(response.status);
    FieldList fields;
    fields.add(":status", status);
    fields.add(response.headers);
    const auto data = Http2Session::provider();
    checked(nghttp2_submit_response2(session->engine, id, fields.list.data(), fields.list.size(),
                                     response.body.get() ? &data : nullptr));
    session->hasOutput.notify();
}

kj::Promise<void> Http2Stream::sendBody(Body& body) {
    KJ_DEFER(outgoing = {});
    for (LengthCheck length(body); session && !outgoingTrailers;) {
        const auto piece = co_await body.read();
        length.count(piece);
        if (!session) break;
        outgoing = piece;
        if (piece.empty()) {
            auto last = body.takeTrailers();
            checkFields(last);
            outgoingTrailers = std::move(last);
        }
        nghttp2_session_resume_data(session->engine, id);
        session->hasOutput.notify();
        while (session && !outgoing.empty()) co_await changed.wait();
    }
}

nghttp2_ssize Http2Stream::produce(uint8_t* buffer, size_t size, uint32_t& flags) {
    if (!outgoing.empty()) {
        const size_t count = outgoing.copy(reinterpret_cast<char*>(buffer), size);
        outgoing.remove_prefix(count);
        if (outgoing.empty()) changed.notify();
        return static_cast<nghttp2_ssize>(count);
    }
    if (!outgoingTrailers) return NGHTTP2_ERR_DEFERRED;
    flags |= NGHTTP2_DATA_FLAG_EOF;
    FieldList fields;
    fields.add(*outgoingTrailers);
    if (fields.list.empty()) return 0;
    flags |= NGHTTP2_DATA_FLAG_NO_END_STREAM;
    const int outcome = nghttp2_submit_trailer(session->engine, id, fields.list.data(), fields.list.size());
    return outcome == 0 ? 0 : NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
}

void Http2Stream::reset(uint32_t code, std::string reason) {
    if (!session) return;
    nghttp2_submit_rst_stream(session->engine, 0, id, code);
    session->hasOutput.notify();
    close(std::move(reason));
}

void Http2Stream::close(std::string reason) {
    if (!session) return;
    session = nullptr;
    failure = std::move(reason);
    changed.notify();
}

kj::Promise<void> Http2Stream::whenClosed() {
    while (session) co_await changed.wait();
}

kj::Promise<void> Http2Stream::whenFailed() {
    while (!hasFailed()) co_await changed.wait();
}

std::shared_ptr<nghttp2_session_callbacks> Http2Session::makeCallbacks() {
    nghttp2_session_callbacks* table = nullptr;
    checked(nghttp2_session_callbacks_new(&table));
    nghttp2_session_callbacks_set_on_begin_headers_callback(
        table, [](nghttp2_session*, const nghttp2_frame* frame, void* data) {
            if (frame->hd.type == NGHTTP2_HEADERS && frame->headers.cat == NGHTTP2_HCAT_REQUEST)
                sessionOf(data).add(frame->hd.stream_id);
            return 0;
        });
    nghttp2_session_callbacks_set_on_header_callback(
        table, [](nghttp2_session*, const nghttp2_frame* frame, const uint8_t* name, size_t nameSize,
                  const uint8_t* value, size_t valueSize, uint8_t, void* data) {
            if (auto* stream = sessionOf(data).find(frame->hd.stream_id))
                stream->addField(textOf(name, nameSize), textOf(value, valueSize));
            return 0;
        });
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(
        table, [](nghttp2_session*, uint8_t, int32_t id, const uint8_t* bytes, size_t size, void* data) {
            if (auto* stream = sessionOf(data).find(id)) {
                stream->addData(textOf(bytes, size));
            } else {
                sessionOf(data).credit(id, 0, size);
            }
            return 0;
        });
    nghttp2_session_callbacks_set_on_frame_recv_callback(table,
                                                         [](nghttp2_session*, const nghttp2_frame* frame, void* data) {
                                                             sessionOf(data).onFrame(*frame);
                                                             return 0;
                                                         });
    nghttp2_session_callbacks_set_on_frame_not_send_callback(
        table, [](nghttp2_session*, const nghttp2_frame* frame, int code, void* data) {
            auto* stream = sessionOf(data).find(frame->hd.stream_id);
            if (stream && code == NGHTTP2_ERR_FRAME_SIZE_ERROR)
                stream->reset(NGHTTP2_INTERNAL_ERROR, "the headers are too large");
            return 0;
        });
    nghttp2_session_callbacks_set_on_stream_close_callback(table,
                                                           [](nghttp2_session*, int32_t id, uint32_t code, void* data) {
                                                               sessionOf(data).onClose(id, code);
                                                               return 0;
                                                           });
    return {table, nghttp2_session_callbacks_del};
}

nghttp2_data_provider2 Http2Session::provider() {
    return {.read_callback = [](nghttp2_session*, int32_t id, uint8_t* buffer, size_t size, uint32_t* flags,
                                nghttp2_data_source*, void* data) -> nghttp2_ssize {
        auto* stream = sessionOf(data).find(id);
        return stream ? stream->produce(buffer, size, *flags) : nghttp2_ssize{NGHTTP2_ERR_DEFERRED};
    }};
}

Http2Session::Http2Session(Stream& stream, std::function<void(kj::Own<Http2Stream>)> onRequest)
    : stream(stream), onRequest(std::move(onRequest)) {
    const bool serving = static_cast<bool>(this->onRequest);
    nghttp2_option* options = nullptr;
    checked(nghttp2_option_new(&options));
    KJ_DEFER(nghttp2_option_del(options));
    nghttp2_option_set_no_auto_window_update(options, 1);
    nghttp2_option_set_no_closed_streams(options, 1);
    nghttp2_option_set_max_send_header_block_length(options, 2 * limits::headBytes);
    checked((serving ? nghttp2_session_server_new2 : nghttp2_session_client_new2)(&engine, makeCallbacks().get(), this,
                                                                                  options));

    const nghttp2_settings_entry settings[] = {
        {NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, limits::http2Streams},
        {NGHTTP2_SETTINGS_MAX_HEADER_LIST_SIZE, limits::headBytes},
        {NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE,
         static_cast<uint32_t>(serving ? limits::http2GuestStreamWindow : limits::http2OriginStreamWindow)},
        {NGHTTP2_SETTINGS_ENABLE_PUSH, 0},
    };
    nghttp2_submit_settings(engine, 0, settings, std::size(settings) - (serving ? 1 : 0));
    nghttp2_session_set_local_window_size(engine, 0, 0, serving ? limits::http2GuestWindow : limits::http2OriginWindow);
}

Http2Session::~Http2Session() noexcept(false) {
    closeAll("the connection was closed");
    nghttp2_session_del(engine);
}

Http2Stream* Http2Session::find(int32_t id) {
    const auto found = streams.find(id);
    return found == streams.end() || !found->second->session ? nullptr : found->second.get();
}

Http2Stream& Http2Session::add(int32_t id) {
    auto& added = *(streams[id] = kj::refcounted<Http2Stream>(*this, id));
    added.windowOwner = self;
    return added;
}

void Http2Session::onFrame(const nghttp2_frame& frame) {
    auto* target = find(frame.hd.stream_id);
    if (!target || (frame.hd.type != NGHTTP2_HEADERS && frame.hd.type != NGHTTP2_DATA)) return;
    target->inputEnded = frame.hd.flags & NGHTTP2_FLAG_END_STREAM;
    if (frame.hd.type == NGHTTP2_HEADERS) {
        target->endHead(target->inputEnded);
        if (frame.headers.cat == NGHTTP2_HCAT_REQUEST) opened.push_back(frame.hd.stream_id);
    }
    target->changed.notify();
}

void Http2Session::onClose(int32_t id, uint32_t code) {
    const auto found = streams.find(id);
    if (found == streams.end()) return;
    auto& closed = *found->second;
    const bool clean = code == NGHTTP2_NO_ERROR && closed.inputEnded &&
                       (!onRequest || nghttp2_session_get_stream_local_close(engine, id) == 1);
    closed.refused = code == NGHTTP2_REFUSED_STREAM && !closed.hasFinalHead;
    closed.close(clean ? "" : std::string("the stream was reset: ") + nghttp2_http2_strerror(code));
    if (!closed.isShared()) closed.discardInput();
    streams.erase(found);
}

void Http2Session::credit(int32_t id, size_t toStream, size_t toConnection) {
    if (toStream > 0) nghttp2_session_consume_stream(engine, id, toStream);
    if (toConnection > 0) nghttp2_session_consume_connection(engine, toConnection);
    hasOutput.notify();
}

void Http2Session::closeAll(const std::string& reason) {
    over = true;
    *self = nullptr;
    for (auto& [id, open] : streams) open->close(reason);
    streams.clear();
}

bool Http2Session::takesRequests() const {
    return !over && nghttp2_session_check_request_allowed(engine);
}

kj::Own<Http2Stream> Http2Session::request(const Request& request, std::string_view scheme) {
    FieldList fields;
    fields.add(":method", request.method);
    fields.add(":scheme", scheme);
    fields.add(":authority", request.headers.get("Host").value_or(""));
    fields.add(":path", request.target);
    fields.add(request.headers);
    const auto data = provider();
    const int32_t id = checked(nghttp2_submit_request2(engine, nullptr, fields.list.data(), fields.list.size(),
                                                       request.body.get() ? &data : nullptr, nullptr));
    hasOutput.notify();
    return kj::addRef(add(id));
}

kj::Promise<void> Http2Session::receive() {
    while (co_await stream.fill()) {
        const auto bytes = stream.buffered();
        checked(nghttp2_session_mem_recv2(engine, reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size()));
        stream.consume(bytes.size());
        if (nghttp2_session_get_outbound_queue_size(engine) > limits::http2QueuedFrames) {
            throw Error("HTTP/2: the other end sends, and does not read");
        }
        for (const int32_t id : std::exchange(opened, {})) {
            if (auto* fresh = find(id)) onRequest(kj::addRef(*fresh));
        }
        hasOutput.notify();
    }
}

kj::Promise<void> Http2Session::transmit() {
    while (nghttp2_session_want_read(engine) || nghttp2_session_want_write(engine)) {
        size_t batch = 0;
        while (batch < limits::bufferBytes) {
            const uint8_t* data = nullptr;
            const size_t size = checked(nghttp2_session_mem_send2(engine, &data));
            if (size == 0) break;
            stream.write(textOf(data, size));
            batch += size;
        }
        if (batch == 0) {
            co_await hasOutput.wait();
            continue;
        }
        // If a write fails, keep reading what the peer has already sent.
        co_await stream.room().catch_([](kj::Exception&&) -> kj::Promise<void> { return kj::NEVER_DONE; });
    }
}

kj::Promise<void> Http2Session::run() {
    try {
        co_await receive().exclusiveJoin(transmit());
    } catch (...) {
        closeAll(describeCurrentException());
        throw;
    }
    closeAll("the connection was closed");
    co_await settled(stream.end());
}

} // namespace airlock::http
