// Reads HTTP/1 messages from a Stream, strictly: a message that two parsers could frame differently is an error.
#pragma once

#include "engine/proxy/base/stream.h"
#include "engine/proxy/http/message.h"

#include <llhttp.h>

namespace airlock::http {

struct Http1Head {
    /// Why the message is refused. If it is set, the rest means nothing and the stream is unusable.
    std::string parseError;
    bool tooLarge = false;

    std::string method;
    std::string target;
    unsigned status = 0;
    std::string reason;
    Version version = Version::Http11;
    Headers headers;
    bool chunked = false;
    std::optional<uint64_t> length;
};

/// Whether a message with these fields leaves the connection open.
bool keepsAlive(Version version, const Headers& headers);

class Http1Reader {
public:
    enum class Kind { Requests, Responses };
    Http1Reader(Stream& stream, Kind kind);
    Http1Reader(const Http1Reader&) = delete;
    Http1Reader& operator=(const Http1Reader&) = delete;

    /// Nullopt if the stream ends before a message begins.
    kj::Promise<std::optional<Http1Head>> readHead();

    /// Reads the body of the last message. A response with neither a length nor chunking runs to EOF. Works like
    /// Body::read(), and the promise may be dropped.
    kj::Promise<std::string_view> readBody();
    /// Whether the whole body has been taken from the stream.
    bool atEndOfBody() const { return framing == Framing::Done; }
    Headers takeTrailers() { return std::move(head.headers); }

private:
    enum class Framing { Done, Counted, Chunked, UntilClosed };

    static const llhttp_settings_t& callbacks();
    int addText(std::string& text, const char* data, size_t size);
    llhttp_errno_t parseBuffered();
    kj::Promise<void> readMethod();
    void settleFraming();

    Stream& stream;
    Kind kind;
    llhttp_t parser;
    Http1Head head;
    Field field;
    size_t textBytes = 0;
    Framing framing = Framing::Done;
    uint64_t remaining = 0;
    /// The chunks of one buffer, moved together inside it.
    char* piece = nullptr;
    size_t pieceBytes = 0;
};

} // namespace airlock::http
