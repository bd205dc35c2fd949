// A process in the guest, connected to a terminal widget's pipe. Used on the engine's thread.
#pragma once

#include "engine/control/remote_process.h"

#include <kj/async-io.h>

namespace airlock {

class RemoteTerminal {
public:
    RemoteTerminal(kj::Own<RemoteProcess> process, kj::AutoCloseFd output, kj::AsyncIoContext& io);

    /// Resolves with the exit code, once all the output is written.
    kj::Promise<int> run();
    void type(std::string_view bytes);

    kj::Own<RemoteProcess> process;

private:
    kj::Promise<void> sendTyped();

    kj::Own<kj::AsyncOutputStream> screen;
    std::string typed;
    bool isSending = false;
    kj::Promise<void> sender = nullptr;
};

} // namespace airlock
