// What is done to a message on its way out, so that its fields tell the truth about its body and
// nothing in it can break out of its line. Faults never quote a value, which may be a secret.
#pragma once

#include "engine/proxy/base/stream.h"
#include "engine/proxy/http/message.h"

namespace airlock::http {

/// Throws if a field could not be written safely.
void checkFields(const Headers& headers);

/// Removes what an HTTP/1 peer meant for the proxy alone. Else a guest could name a script's field in Connection,
/// and have the origin's own proxy drop it.
void dropHopFields(Headers& headers);

bool isIdempotent(std::string_view method);

/// Checks the message, and makes Content-Length agree with the body; a body of unknown length has
/// none. A reply that may have no body loses it.
void frame(Request& request);
void frame(Response& response, std::string_view method);

/// Whether the stream is no longer HTTP after this reply.
bool opensTunnel(unsigned status, std::string_view method);

/// Counts a body against the length that it stated.
class LengthCheck {
public:
    explicit LengthCheck(const Body& body) : remaining(body.length()) {}
    /// Takes each piece that read() gave, the empty one too. Throws on a mismatch.
    void count(std::string_view piece);

private:
    std::optional<uint64_t> remaining;
};

void writeHttp1Head(Stream& stream, std::string_view firstLine, const Headers& headers);
std::string statusLine(unsigned status, std::string_view reason);
/// False if the stream takes no more. Throws if the body fails.
kj::Promise<bool> writeHttp1Body(Stream& stream, Body& body, bool chunked);

/// All that a stream brings from now on.
kj::Own<Body> restOf(Stream& stream);

} // namespace airlock::http
