#include "engine/sandbox/control_client.h"

#include "engine/sandbox/control_socket.h"
#include "schema/control.capnp.h"

namespace airlock {

ControlClient::ControlClient(const std::filesystem::path& directory, kj::AsyncIoContext& io)
    : connection(io.lowLevelProvider->wrapSocketFd(connectToNearestSandbox(directory))), channel(*connection) {}

kj::Own<RemoteProcess> ControlClient::spawn(const ProcessRequest& request) {
    return RemoteProcess::start(channel.peer<rpc::Control>().execRequest(), request);
}

} // namespace airlock
