#include "engine/proxy/http/framing.h"

#include "engine/base/error.h"
#include "engine/proxy/base/limits.h"

#include <algorithm>

namespace airlock::http {
namespace {

void stateLength(Headers& headers, const Body* body) {
    const auto length = body ? body->length() : std::optional<uint64_t>(0);
    if (length) headers.remove("Transfer-Encoding");
    if (!length)
        headers.remove("Content-Length");
    else if (body || headers.get("Content-Length"))
        headers.set("Content-Length", std::to_string(*length));
}

std::string_view usualReason(unsigned status) {
    switch (status) {
    case 100: return "Continue";
    case 200: return "OK";
    case 400: return "Bad Request";
    case 403: return "Forbidden";
    case 413: return "Content Too Large";
    case 421: return "Misdirected Request";
    case 431: return "Request Header Fields Too Large";
    case 500: return "Internal Server Error";
    case 502: return "Bad Gateway";
    case 503: return "Service Unavailable";
    default: return "";
    }
}

class RestOfStream final : public Body {
public:
    explicit RestOfStream(Stream& stream) : stream(stream) {}
    kj::Promise<std::string_view> read() override { return stream.read(); }

private:
    Stream& stream;
};

} // namespace

void checkFields(const Headers& headers) {
    for (const auto& [name, value] : headers.fields) {
        if (!isToken(name)) throw Error("the name of a header is not valid");
        if (!isFieldValue(value)) throw Error("the header " + name + " contains a control character");
    }
}

void dropHopFields(Headers& headers) {
    if (headers.lists("TE", "trailers")) {
        headers.set("TE", "trailers");
    } else {
        headers.remove("TE");
    }
    constexpr std::string_view understood[] = {"close", "keep-alive", "Upgrade", "TE"};
    const auto isUnderstood = [&](std::string_view option) {
        return std::ranges::any_of(understood, [&](auto other) { return equalsIgnoringCase(option, other); });
    };
    const auto first = headers.get("Connection");
    if (!first || (isUnderstood(*first) && headers.count("Connection") == 1)) return;

    const Headers sent = headers;
    std::erase_if(headers.fields, [&](const Field& field) {
        return sent.lists("Connection", field.name) && !isUnderstood(field.name);
    });
    std::string options;
    for (const auto option : understood) {
        if (sent.lists("Connection", option)) options.append(options.empty() ? "" : ", ").append(option);
    }
    if (options.empty()) return headers.remove("Connection");
    headers.set("Connection", std::move(options));
}

bool isIdempotent(std::string_view method) {
    constexpr std::string_view methods[] = {"GET", "HEAD", "OPTIONS", "PUT", "DELETE"};
    return std::ranges::contains(methods, method);
}

bool opensTunnel(unsigned status, std::string_view method) {
    return status == 101 || (method == "CONNECT" && status / 100 == 2);
}

void frame(Request& request) {
    if (!isToken(request.method)) throw Error("the method is not valid");
    if (request.target.empty() || !isFieldValue(request.target) ||
        request.target.find_first_of(" \t") != std::string::npos) {
        throw Error("the path is empty, or contains a space or a control character");
    }
    checkFields(request.headers);
    stateLength(request.headers, request.body.get());
}

void frame(Response& response, std::string_view method) {
    if (response.status != 101 && (response.status < 200 || response.status > 999))
        throw Error("the status is not valid");
    if (!isFieldValue(response.reason)) throw Error("the reason phrase contains a control character");
    checkFields(response.headers);
    if (opensTunnel(response.status, method)) return;
    if (response.status == 204) {
        for (const char* name : {"Content-Length", "Transfer-Encoding"}) response.headers.remove(name);
    }
    if (response.status == 204 || response.status == 304) {
        response.body = nullptr;
    } else if (method != "HEAD" || response.body.get()) {
        stateLength(response.headers, response.body.get());
        if (method == "HEAD") response.body = nullptr;
    }
}

void LengthCheck::count(std::string_view piece) {
    if (!remaining) return;
    if (piece.empty() ? *remaining > 0 : piece.size() > *remaining)
        throw Error("a body does not match its Content-Length");
    *remaining -= piece.size();
}

void writeHttp1Head(Stream& stream, std::string_view firstLine, const Headers& headers) {
    stream.write(firstLine);
    stream.write("\r\n");
    for (const auto& [name, value] : headers.fields) {
        for (const std::string_view part : std::initializer_list<std::string_view>{name, ": ", value, "\r\n"}) {
            stream.write(part);
        }
    }
    stream.write("\r\n");
}

std::string statusLine(unsigned status, std::string_view reason) {
    return ("HTTP/1.1 " + std::to_string(status) + " ").append(reason.empty() ? usualReason(status) : reason);
}

kj::Promise<bool> writeHttp1Body(Stream& stream, Body& body, bool chunked) {
    for (LengthCheck length(body);;) {
        auto piece = co_await body.read();
        length.count(piece);
        if (piece.empty()) break;
        if (chunked) stream.write(kj::str(kj::hex(piece.size()), "\r\n").cStr());
        while (!piece.empty()) {
            const auto part = piece.substr(0, limits::bufferBytes);
            piece.remove_prefix(part.size());
            stream.write(part);
            if (chunked && piece.empty()) stream.write("\r\n");
            try {
                co_await stream.room();
            } catch (const kj::Exception&) {
                co_return false;
            }
        }
    }
    if (chunked) {
        const auto trailers = body.takeTrailers();
        checkFields(trailers);
        writeHttp1Head(stream, "0", trailers);
    }
    co_return true;
}

kj::Own<Body> restOf(Stream& stream) {
    return kj::heap<RestOfStream>(stream);
}

} // namespace airlock::http
