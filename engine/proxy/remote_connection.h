// A connection of the guest to a host on the network: decided, dialled, and then served according to
// what it turns out to speak.
#pragma once

#include "engine/proxy/connection.h"

namespace airlock {

/// `host` must be canonical. Nothing is resolved or dialled for it unless the policy allows it.
kj::Own<Connection> makeRemoteConnection(SharedState& shared, size_t& count, std::string host, uint16_t port);

} // namespace airlock
