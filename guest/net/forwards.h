// Forwards TCP ports and Unix sockets between the guest's loopback and the host's.
#pragma once

#include "guest/net/listener.h"
#include "guest/net/socket_end.h"
#include "guest/net/uplink.h"

#include <map>

namespace airlock::guest {

class Forwards {
public:
    Forwards(kj::AsyncIoContext& io, Uplink& uplink) : io(io), uplink(uplink) {}

    /// Forwards exactly these ports on 127.0.0.1 and ::1 to the host.
    void setPorts(capnp::List<uint16_t>::Reader wanted);
    /// Forwards a new Unix socket at `path` to the host.
    void addSocket(kj::StringPtr path);

    /// Connects the host to a server on 127.0.0.1, ::1 or another of the guest's addresses, and returns where its
    /// requests go.
    kj::Promise<rpc::ByteSink::Client> connect(uint16_t port, rpc::ByteSink::Client replies);

private:
    kj::Own<kj::TaskSet> listenOn(uint16_t port);
    kj::Promise<void> serve(kj::AutoCloseFd client, kj::Function<kj::Promise<bool>(int, RemoteStream&)> open);

    kj::AsyncIoContext& io;
    Uplink& uplink;
    LogFailures logFailures;
    kj::TaskSet tasks{logFailures};
    std::map<uint16_t, kj::Own<kj::TaskSet>> ports;
};

} // namespace airlock::guest
