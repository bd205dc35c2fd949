// Serves one SSH client. There is no authentication, because whoever can start it already has the control socket.
//
// It opens no channel to the client, so the guest gets no agent, no X11 and no remote forward.
#pragma once

#include "engine/control/control_client.h"

namespace airlock {

/// Returns when the client or the sandbox has gone.
void serveSsh(kj::AutoCloseFd client, const std::filesystem::path& hostKey, ControlClient& sandbox,
              kj::AsyncIoContext& io);

} // namespace airlock
