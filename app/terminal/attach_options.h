// When a terminal leaves the process that it is attached to, and how that has ended. For the CLI and the monitor.
#pragma once

#include "engine/config/settings.h"

#include <csignal>

namespace airlock {

struct AttachOptions {
    std::vector<KeyPress> detachKeys;
    /// HUP and a closed terminal detach, and do not reach the process.
    bool detachesOnClose = false;
    /// For `airlock attach`: so does any other signal, and the end of any reader.
    bool isVisitor = false;
    /// The process has a terminal and this client has none. What it writes to stdout may still reach one.
    bool outputIsForTerminal = false;

    static AttachOptions of(const Settings& settings, bool isVisitor) {
        return {settings.detachKeys, settings.detachesOnClose || isVisitor, isVisitor};
    }

    bool detachesOn(int signal) const { return isVisitor || (detachesOnClose && signal == SIGHUP); }
};

struct AttachOutcome {
    enum class Kind {
        Exited,
        /// The process has not heeded a signal, and is still running.
        GivenUp,
        Detached,
    };

    Kind kind = Kind::Exited;
    /// The process's, or 128 + n if signal n ended the attachment.
    int code = 0;
};

} // namespace airlock
