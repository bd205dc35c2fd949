// Detects the protocol from a client's first bytes, without stalling clients that speak neither TLS nor HTTP.
#pragma once

#include "engine/proxy/base/stream.h"

namespace airlock {

enum class Protocol {
    Tls,
    Http1,
    Http2,
    Other,
    /// The bytes so far could begin a request, or be a whole message of some other protocol.
    Undecided,
    /// The start of what is certainly a request line.
    Incomplete,
};

Protocol classify(std::string_view firstBytes);

/// Classifies by whichever side sends first, and consumes nothing. `origin` may be null. Never returns Incomplete.
/// Returns Undecided if the client paused before the protocol was clear.
kj::Promise<Protocol> detect(Stream& guest, Stream* origin, kj::Timer& timer);

/// Relays a client's bytes until the protocol is clear. If they turn out to be a request or a TLS handshake, throws
/// before the origin has enough to act on. Otherwise a client could bypass the checks by pausing.
kj::Promise<void> relayWhileUndecided(Stream& guest, Stream& origin);

} // namespace airlock
