// Serves the virtual DNS over UDP and TCP.
#pragma once

#include "guest/net/name_table.h"
#include "guest/net/socket_address.h"

#include <kj/async-io.h>

namespace airlock::guest {

/// Both sockets are bound when this returns. They serve until the promise is dropped.
kj::Promise<void> serveDns(kj::AsyncIoContext& io, const SocketAddress& address, NameTable& names);

} // namespace airlock::guest
