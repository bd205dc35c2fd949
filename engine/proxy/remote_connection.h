// A guest connection to a remote host: checked against the policy, dialled, and served according to its protocol.
#pragma once

#include "engine/proxy/connection.h"

namespace airlock {

/// `host` must be canonical. Nothing is resolved or dialled for it unless the policy allows it.
kj::Own<Connection> makeRemoteConnection(SharedState& shared, size_t& count, std::string host, uint16_t port);

} // namespace airlock
