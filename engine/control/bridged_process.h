// A guest's process, offered to a client of the control socket.
//
// Streams are copied between the guest and the client, never passed through. The host's limits then apply to both
// sides, and neither side gets a capability of the other.
#pragma once

#include "engine/control/remote_process.h"

namespace airlock {

ProcessRequest readProcessRequest(rpc::ProcessSpec::Reader spec, rpc::Outputs::Reader outputs);

/// `input` and `outputs` are the client's.
rpc::Process::Client bridge(kj::Own<RemoteProcess> process, kj::Own<RemoteStream> input, rpc::Outputs::Reader outputs);

} // namespace airlock
