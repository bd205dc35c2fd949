// Asks the host for connections. Each call resolves to whether the host opened one, and if so
// `stream` carries it.
#pragma once

#include "guest/net/packet.h"
#include "guest/net/process_finder.h"
#include "schema/network.capnp.h"
#include "schema/remote_stream.h"

namespace airlock::guest {

class Uplink {
public:
    explicit Uplink(rpc::HostNetwork::Client host) : host(kj::mv(host)) {}

    /// `name` is what the client looked up, if it did.
    kj::Promise<bool> openRemote(const Flow& flow, const std::optional<std::string>& name, RemoteStream& stream);
    /// `client` is the accepted socket.
    kj::Promise<bool> openPort(uint16_t port, int client, RemoteStream& stream);
    kj::Promise<bool> openSocket(kj::StringPtr path, int client, RemoteStream& stream);

private:
    rpc::HostNetwork::Client host;
    ProcessFinder processes;
};

} // namespace airlock::guest
