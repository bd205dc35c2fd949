// Reads compressed bodies: gzip, deflate, br and zstd. Memory stays flat, whatever they expand to.
#pragma once

#include "engine/proxy/http/message.h"

namespace airlock {

/// Whether Content-Encoding names anything but identity.
bool isEncoded(const http::Headers& headers);

/// `body` without the codings that `headers` name. An unknown coding is an Error at once; damaged
/// data is one when it is read.
kj::Own<http::Body> decodedBody(const http::Headers& headers, kj::Own<http::Body> body);

/// Up to `maxBytes` of what the start of a body decodes to. Empty if it cannot be decoded.
std::string decodedStart(const http::Headers& headers, std::string start, size_t maxBytes);

/// Takes out of a request's Accept-Encoding what decodedBody() could not read.
void acceptOnlyKnownCodings(http::Headers& headers);

} // namespace airlock
