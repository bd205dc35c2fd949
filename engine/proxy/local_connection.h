// A guest connection to the LocalService.
#pragma once

#include "engine/proxy/connection.h"

namespace airlock {

kj::Own<Connection> makeLocalConnection(SharedState& shared, size_t& count);
/// `service` must outlive it.
kj::Own<Connection> makeLocalSocketConnection(SharedState& shared, size_t& count, const LocalSocketService& service);

} // namespace airlock
