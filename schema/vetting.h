// The messages that the calling end of a channel accepts from the serving end, which may be hostile.
//
// Cap'n Proto keeps an entry for each call and capability that a peer names, with no limit. It also gives out
// the lowest free number each time, so a bound on the numbers is a bound on the tables.
#pragma once

#include <capnp/message.h>

namespace airlock {

/// Calls in flight: enough for every connection's writes.
inline constexpr uint32_t maxCalls = 1 << 16;
/// Live capabilities in each direction: enough for all of a guest's open and pending connections.
inline constexpr uint32_t maxCapabilities = 1 << 14;

/// For a client of the control socket, which has only a few streams. Each call takes some kilobytes.
inline constexpr uint32_t maxClientCalls = 1 << 12;

/// Each function throws an exception that names the broken rule.
void vetIncoming(capnp::MessageReader& message);
/// Only the bound on calls, for the serving end of the control socket.
void vetCallCount(capnp::MessageReader& message);
void vetOutgoing(kj::ArrayPtr<const kj::ArrayPtr<const capnp::word>> segments);

} // namespace airlock
