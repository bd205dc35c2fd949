#include "engine/proxy/http/http1_reader.h"

#include "engine/base/error.h"
#include "engine/proxy/base/limits.h"

#include <cstring>
#include <utility>

namespace airlock::http {
namespace {

constexpr size_t maxMethodBytes = 64;

Http1Reader& readerOf(llhttp_t* parser) {
    return *static_cast<Http1Reader*>(parser->data);
}

} // namespace

bool keepsAlive(Version version, const Headers& headers) {
    return !headers.lists("Connection", "close") &&
           (version != Version::Http10 || headers.lists("Connection", "keep-alive"));
}

const llhttp_settings_t& Http1Reader::callbacks() {
    static const auto settings = [] {
        llhttp_settings_t table{};
        table.on_url = [](llhttp_t* parser, const char* data, size_t size) {
            return readerOf(parser).addText(readerOf(parser).head.target, data, size);
        };
        table.on_status = [](llhttp_t* parser, const char* data, size_t size) {
            return readerOf(parser).addText(readerOf(parser).head.reason, data, size);
        };
        table.on_header_field = [](llhttp_t* parser, const char* data, size_t size) {
            return readerOf(parser).addText(readerOf(parser).field.name, data, size);
        };
        table.on_header_value = [](llhttp_t* parser, const char* data, size_t size) {
            return readerOf(parser).addText(readerOf(parser).field.value, data, size);
        };
        table.on_header_value_complete = [](llhttp_t* parser) {
            auto& reader = readerOf(parser);
            reader.field.value.erase(reader.field.value.find_last_not_of(" \t") + 1);
            reader.head.headers.fields.push_back(std::exchange(reader.field, {}));
            reader.head.tooLarge = reader.head.headers.fields.size() > limits::fields;
            return reader.head.tooLarge ? -1 : 0;
        };
        table.on_body = [](llhttp_t* parser, const char* data, size_t size) {
            auto& reader = readerOf(parser);
            if (reader.pieceBytes == 0)
                reader.piece = const_cast<char*>(data);
            else
                std::memmove(reader.piece + reader.pieceBytes, data, size);
            reader.pieceBytes += size;
            return 0;
        };
        table.on_headers_complete = table.on_message_complete = [](llhttp_t*) -> int { return HPE_PAUSED; };
        return table;
    }();
    return settings;
}

Http1Reader::Http1Reader(Stream& stream, Kind kind) : stream(stream), kind(kind) {
    llhttp_init(&parser, kind == Kind::Requests ? HTTP_REQUEST : HTTP_RESPONSE, &callbacks());
    parser.data = this;
    // Small servers end lines with a bare LF. The guest gets the response re-serialised.
    llhttp_set_lenient_optional_cr_before_lf(&parser, kind == Kind::Responses);
}

int Http1Reader::addText(std::string& text, const char* data, size_t size) {
    textBytes += size;
    head.tooLarge = textBytes > limits::headBytes;
    if (head.tooLarge) return -1;
    text.append(data, size);
    return 0;
}

llhttp_errno_t Http1Reader::parseBuffered() {
    const auto bytes = stream.buffered();
    const auto outcome = llhttp_execute(&parser, bytes.data(), bytes.size());
    stream.consume(outcome == HPE_PAUSED ? llhttp_get_error_pos(&parser) - bytes.data() : bytes.size());
    if (outcome == HPE_PAUSED)
        llhttp_resume(&parser);
    else if (outcome != HPE_OK)
        head.parseError = head.tooLarge ? "the headers are too large" : llhttp_get_error_reason(&parser);
    return outcome;
}

/// llhttp knows a fixed list of methods and HTTP allows any, so llhttp is given a substitute method.
kj::Promise<void> Http1Reader::readMethod() {
    for (;;) {
        stream.consume(std::min(stream.buffered().find_first_not_of("\r\n"), stream.buffered().size()));
        const auto bytes = stream.buffered();
        const auto method = bytes.substr(0, std::min(bytes.find(' '), maxMethodBytes));
        if (!bytes.empty() && (!isToken(method) || method.size() == maxMethodBytes)) break;
        if (method.size() < bytes.size()) {
            head.method = method;
            stream.consume(method.size());
            const std::string_view standIn = head.method == "CONNECT" ? "CONNECT" : "POST";
            llhttp_execute(&parser, standIn.data(), standIn.size());
            co_return;
        }
        if (!co_await stream.fillMore()) co_return;
    }
    head.parseError = "the method is not valid";
}

kj::Promise<std::optional<Http1Head>> Http1Reader::readHead() {
    if (!co_await stream.fill()) co_return std::nullopt;
    llhttp_reset(&parser);
    head = {};
    textBytes = 0;
    if (kind == Kind::Requests) {
        co_await readMethod();
        if (head.method.empty() && head.parseError.empty()) co_return std::nullopt;
    }
    while (head.parseError.empty() && parseBuffered() == HPE_OK) {
        if (!co_await stream.fill()) head.parseError = "the message was cut short";
    }
    if (head.parseError.empty()) settleFraming();
    textBytes = 0;
    co_return std::exchange(head, {});
}

void Http1Reader::settleFraming() {
    head.status = parser.status_code;
    head.version = parser.http_minor == 0 ? Version::Http10 : Version::Http11;
    if (parser.flags & F_CONTENT_LENGTH) head.length = parser.content_length;
    const auto coding = head.headers.get("Transfer-Encoding");
    head.chunked = coding.has_value();
    if (parser.http_major != 1) {
        head.parseError = "the version is neither HTTP/1.0 nor HTTP/1.1";
    } else if (coding && (!equalsIgnoringCase(*coding, "chunked") || head.headers.count("Transfer-Encoding") > 1 ||
                          !(parser.flags & F_CHUNKED) || head.length || head.version == Version::Http10)) {
        head.parseError = "Transfer-Encoding must be just `chunked`, in HTTP/1.1 and without Content-Length";
    }
    remaining = head.length.value_or(0);
    if (head.chunked)
        framing = Framing::Chunked;
    else if (remaining > 0)
        framing = Framing::Counted;
    else
        framing = head.length || kind == Kind::Requests ? Framing::Done : Framing::UntilClosed;
}

kj::Promise<std::string_view> Http1Reader::readBody() {
    while (framing != Framing::Done) {
        if (!head.parseError.empty()) throw Error("a chunked body is malformed: " + head.parseError);
        if (stream.buffered().empty() && !co_await stream.fill()) {
            if (framing != Framing::UntilClosed) throw Error("the connection was closed in the middle of a body");
            framing = Framing::Done;
        } else if (framing == Framing::Chunked) {
            pieceBytes = 0;
            if (parseBuffered() == HPE_PAUSED) framing = Framing::Done;
            if (pieceBytes > 0) co_return std::string_view(piece, pieceBytes);
        } else {
            const auto bytes = stream.buffered().substr(0, framing == Framing::Counted ? remaining : SIZE_MAX);
            stream.consume(bytes.size());
            if (framing == Framing::Counted && (remaining -= bytes.size()) == 0) framing = Framing::Done;
            co_return bytes;
        }
    }
    co_return std::string_view();
}

} // namespace airlock::http
