// A guest's process, offered to a client of the control socket.
//
// Streams are copied between the two, never handed through: each side then meets the host's own
// limits, and neither holds a capability of the other's.
#pragma once

#include "engine/control/remote_process.h"

namespace airlock {

ProcessRequest readProcessRequest(rpc::ProcessSpec::Reader spec, rpc::Outputs::Reader outputs);

/// `input` and `outputs` are the client's.
rpc::Process::Client bridge(kj::Own<RemoteProcess> process, kj::Own<RemoteStream> input, rpc::Outputs::Reader outputs);

} // namespace airlock
