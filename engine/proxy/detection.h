// Tells from a client's first bytes which protocol it speaks, without ever stalling one that is
// neither TLS nor HTTP.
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
    /// Surely a request line, but not yet all of it.
    Incomplete,
};

Protocol classify(std::string_view firstBytes);

/// Whoever speaks first decides, and nothing is consumed. `origin` may be null. Never Incomplete;
/// Undecided if the client paused before it was clear.
kj::Promise<Protocol> detect(Stream& guest, Stream* origin, kj::Timer& timer);

/// Relays an undecided client's bytes until they are decided. Throws if they are a request or a TLS
/// handshake after all, before the origin has enough to act on: else a pause would skip the checks.
kj::Promise<void> relayWhileUndecided(Stream& guest, Stream& origin);

} // namespace airlock
