// What the calling end of a channel takes from the serving end, which may be hostile.
//
// Cap'n Proto keeps an entry for each call and capability that a peer names, with no limit. It also gives out
// the lowest free number each time, so a bound on the numbers is a bound on the tables.
#pragma once

#include <capnp/message.h>

namespace airlock {

/// Calls under way: room for every connection's writes.
inline constexpr uint32_t maxCalls = 1 << 16;
/// Held at once, each way: room for all the connections that a guest has or waits for.
inline constexpr uint32_t maxCapabilities = 1 << 14;

/// For a client of the control socket, which has only a few streams. Each call takes some kilobytes.
inline constexpr uint32_t maxClientCalls = 1 << 12;

/// Each throws, with the rule that is broken.
void vetIncoming(capnp::MessageReader& message);
/// Only the bound on calls, for the serving end of the control socket.
void vetCallCount(capnp::MessageReader& message);
void vetOutgoing(kj::ArrayPtr<const kj::ArrayPtr<const capnp::word>> segments);

} // namespace airlock
