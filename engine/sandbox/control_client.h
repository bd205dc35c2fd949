// Reaches a sandbox that another program runs. It reads no config and opens no vault.
#pragma once

#include "engine/sandbox/remote_process.h"
#include "schema/channel.h"

#include <filesystem>

namespace airlock {

class ControlClient {
public:
    /// To the nearest project at or above `directory`. An Error if no sandbox runs there.
    ControlClient(const std::filesystem::path& directory, kj::AsyncIoContext& io);

    kj::Own<RemoteProcess> spawn(const ProcessRequest& request);

private:
    kj::Own<kj::AsyncIoStream> connection;
    Channel channel;
};

} // namespace airlock
