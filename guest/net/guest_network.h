// The guest's end of the network channel: the TUN device, DNS and the forwards.
#pragma once

#include "schema/network.capnp.h"

#include <kj/async-io.h>
#include <kj/function.h>
#include <kj/io.h>

namespace airlock::guest {

/// Where the guest's resolver listens. Not on 127.0.0.0/8, so that containers can reach it too.
inline constexpr const char* nameserverAddress = "10.0.0.1";

/// `takeTun` returns the result of bringUpInterfaces(). Nothing happens until the host calls `start`.
rpc::GuestNetwork::Client makeGuestNetwork(kj::AsyncIoContext& io, kj::Function<kj::AutoCloseFd()> takeTun);

} // namespace airlock::guest
