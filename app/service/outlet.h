// One stream of output on its way to one client. It takes all that it is given at once, and holds a bounded amount.
#pragma once

#include "app/terminal/terminal_modes.h"
#include "schema/remote_stream.h"
#include "schema/wakeup.h"

#include <functional>

namespace airlock {

class Outlet {
public:
    struct Handlers {
        /// The client has taken some.
        std::function<void()> onProgress;
        /// It has fallen so far behind that output is dropped.
        std::function<void()> onGap;
        /// It is reading again after that. Returns what to go on with.
        std::function<std::string()> catchUp;
        std::function<void()> onReaderGone;
    };

    Outlet(rpc::ByteSink::Client sink, bool isTerminal, kj::Timer& timer, Handlers handlers);

    void push(std::string_view bytes);
    /// The stream ends after what has been pushed.
    void end();

    /// The command should wait for this client.
    bool isBehind() const;
    /// It is behind, and has taken nothing for a while.
    bool isStalled() const;

private:
    kj::Promise<void> send();

    const bool isTerminal;
    kj::Timer& timer;
    const Handlers handlers;
    RemoteStream stream;
    /// As the client's terminal has them.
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
