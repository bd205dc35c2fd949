// Finds the TCP ports on which the guest's programs listen.
#pragma once

#include "guest/net/process_finder.h"
#include "schema/network.capnp.h"

#include <kj/timer.h>

#include <map>

namespace airlock::guest {

class Listeners {
public:
    explicit Listeners(kj::Timer& timer) : timer(timer) {}

    /// Resolves once the listening sockets differ from the last time it resolved. The kernel raises no event for this,
    /// so it polls.
    kj::Promise<void> whenChanged();
    /// Leaves out airlockd's own sockets.
    void describe(rpc::GuestNetwork::ListenersResults::Builder results);

private:
    kj::Timer& timer;
    ProcessFinder processes;
    std::vector<uint32_t> reported;
    /// Each socket's process, keyed by inode, so that it is searched for only once.
    std::map<uint32_t, pid_t> holders;
};

/// The sockets that listen, by their inodes.
std::map<uint32_t, SocketAddress> listeningSockets();

} // namespace airlock::guest
