// A process in the guest, joined to a terminal widget's pseudo-terminal. On the engine's thread.
#pragma once

#include "app/desktop/bridge/sandbox_thread.h"
#include "engine/control/remote_process.h"

namespace airlock {

class RemoteTerminal {
public:
    RemoteTerminal(kj::Own<RemoteProcess> process, const TerminalLaunch& launch, kj::AsyncIoContext& io);

    /// Resolves with the exit code, once all the output is written.
    kj::Promise<int> run();
    void type(std::string_view bytes);

    kj::Own<RemoteProcess> process;

private:
    kj::Promise<void> sendTyped();

    kj::Own<kj::AsyncOutputStream> screen;
    std::shared_ptr<std::atomic<bool>> isFullScreen;
    std::string typed;
    bool isSending = false;
    kj::Promise<void> sender = nullptr;
};

} // namespace airlock
