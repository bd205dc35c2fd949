// One output stream to one client. Pushing never blocks, and the buffer is bounded.
#pragma once

#include "app/terminal/terminal_modes.h"
#include "schema/remote_stream.h"
#include "schema/wakeup.h"

#include <functional>

namespace airlock {

class Outlet {
public:
    struct Handlers {
        /// The client has read some output.
        std::function<void()> onProgress;
        /// The client has fallen so far behind that output is dropped.
        std::function<void()> onGap;
        /// The client is reading again after a gap. Returns the output to resume with.
        std::function<std::string()> catchUp;
        std::function<void()> onReaderGone;
    };

    Outlet(rpc::ByteSink::Client sink, bool isTerminal, kj::Timer& timer, Handlers handlers);

    void push(std::string_view bytes);
    /// The stream ends after what has been pushed.
    void end();

    /// The command should wait for this client.
    bool isBehind() const;
    /// The client has read nothing for a while.
    bool isStalled() const;

private:
    kj::Promise<void> send();

    const bool isTerminal;
    kj::Timer& timer;
    const Handlers handlers;
    RemoteStream stream;
    /// The current modes of the client's terminal.
    TerminalModes modes;
    std::string waiting;
    size_t sending = 0;
    kj::TimePoint lastProgress;
    bool hasGap = false;
    bool isEnded = false;
    bool isGone = false;
    Wakeup changed;
    kj::Promise<void> task = nullptr;
};

} // namespace airlock
