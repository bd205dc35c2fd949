// When a terminal detaches from its process, and how an attachment ended. Shared by the CLI and the monitor.
#pragma once

#include "engine/config/settings.h"

#include <csignal>

namespace airlock {

struct AttachOptions {
    std::vector<KeyPress> detachKeys;
    /// HUP and a closed terminal detach, and do not reach the process.
    bool detachesOnClose = false;
    /// For `airlock attach`: any other signal also detaches, and so does a closed output.
    bool isVisitor = false;
    /// The process has a terminal and this client does not, but the client's stdout may still end up on one.
    bool outputIsForTerminal = false;

    static AttachOptions of(const Settings& settings, bool isVisitor) {
        return {settings.detachKeys, settings.detachesOnClose || isVisitor, isVisitor};
    }

    bool detachesOn(int signal) const { return isVisitor || (detachesOnClose && signal == SIGHUP); }
};

struct AttachOutcome {
    enum class Kind {
        Exited,
        /// The process ignored a signal, and is still running.
        GivenUp,
        Detached,
    };

    Kind kind = Kind::Exited;
    /// The process's exit code, or 128 + n if signal n ended the attachment.
    int code = 0;
};

} // namespace airlock
