// The processes behind one sandbox's tabs, by the ids that the window has given them. On the engine's thread.
#pragma once

#include "app/desktop/bridge/remote_terminal.h"
#include "app/desktop/bridge/sandbox_thread.h"

namespace airlock {

class ControlClient;

class RemoteTabs {
public:
    /// `isOwn` unless the sandbox was started elsewhere.
    RemoteTabs(ControlClient& client, std::string directory, bool isOwn, kj::AsyncIoContext& io)
        : client(client), directory(std::move(directory)), isOwn(isOwn), io(io) {}

    /// Resolves with the exit code, or with -1 if the tab is closed or the connection lost.
    kj::Promise<int> run(TerminalLaunch launch);
    void type(int id, std::string_view bytes);
    kj::Promise<void> resize(int id, TerminalSize size);
    kj::Promise<void> close(int id);
    kj::Promise<bool> hasJob(int id);

    /// False for the service of airlock 0.1.
    bool serviceHoldsTerminals = true;

private:
    struct Tab {
        /// Null before its process has started, and after it has exited.
        RemoteTerminal* terminal = nullptr;
        /// The terminal's ID in the service. Empty if the service is of an earlier version, which keeps no terminals.
        std::optional<uint32_t> held;
        TerminalSize size;
        std::string typedEarly;
        bool isClosed = false;
        kj::Canceler running;
    };

    kj::Promise<kj::Own<RemoteProcess>> start(const TerminalLaunch& launch, Tab& tab);

    ControlClient& client;
    const std::string directory;
    const bool isOwn;
    kj::AsyncIoContext& io;
    std::map<int, Tab> tabs;
};

} // namespace airlock
