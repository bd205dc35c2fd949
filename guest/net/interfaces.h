// The guest kernel's interfaces and routes.
#pragma once

#include <kj/io.h>

namespace airlock::guest {

/// Brings up loopback, and the TUN device `airlock0` as the IPv4 default route. `tun` is /dev/net/tun,
/// and is returned as that device. Each packet on it follows an OffloadHeader.
kj::AutoCloseFd bringUpInterfaces(kj::AutoCloseFd tun);

} // namespace airlock::guest
