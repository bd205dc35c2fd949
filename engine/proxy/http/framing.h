// Prepares an outgoing message, so that its headers match its body and no value can inject a line break. Error messages
// never quote a value, which may be a secret.
#pragma once

#include "engine/proxy/base/stream.h"
#include "engine/proxy/http/message.h"

namespace airlock::http {

/// Throws if a field could not be written safely.
void checkFields(const Headers& headers);

/// Removes HTTP/1 hop-by-hop headers. Otherwise a guest could list a script's header in Connection, and the origin's
/// reverse proxy would drop that header.
void dropHopFields(Headers& headers);

bool isIdempotent(std::string_view method);

/// Checks the message, and makes Content-Length agree with the body; a body of unknown length has none. Drops the body
/// of a response that must not have one.
void frame(Request& request);
void frame(Response& response, std::string_view method);

/// Whether the stream is no longer HTTP after this response.
bool opensTunnel(unsigned status, std::string_view method);

/// Checks a body against its declared length.
class LengthCheck {
public:
    explicit LengthCheck(const Body& body) : remaining(body.length()) {}
    /// Call it with each piece from read(), including the final empty one. Throws on a mismatch.
    void count(std::string_view piece);

private:
    std::optional<uint64_t> remaining;
};

void writeHttp1Head(Stream& stream, std::string_view firstLine, const Headers& headers);
std::string statusLine(unsigned status, std::string_view reason);
/// False if a write fails. Throws if the body fails.
kj::Promise<bool> writeHttp1Body(Stream& stream, Body& body, bool chunked);

/// The rest of the stream, as a Body.
kj::Own<Body> restOf(Stream& stream);

} // namespace airlock::http
