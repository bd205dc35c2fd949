// Reads compressed bodies: gzip, deflate, br and zstd. Memory stays flat, whatever they expand to.
#pragma once

#include "engine/proxy/http/message.h"

namespace airlock {

/// Whether Content-Encoding names anything but identity.
bool isEncoded(const http::Headers& headers);

/// Decodes `body` as Content-Encoding specifies. Throws Error at once for an unknown coding. Corrupt data makes read()
/// throw.
kj::Own<http::Body> decodedBody(const http::Headers& headers, kj::Own<http::Body> body);

/// Up to `maxBytes` of what the start of a body decodes to. Empty if it cannot be decoded.
std::string decodedStart(const http::Headers& headers, std::string start, size_t maxBytes);

/// Removes from a request's Accept-Encoding the codings that decodedBody() does not support.
void acceptOnlyKnownCodings(http::Headers& headers);

} // namespace airlock
