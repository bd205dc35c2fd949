// An error as a plain value, which can cross a thread or a socket and keep what a front end acts on.
#pragma once

#include "engine/base/error.h"

#include <cstdint>
#include <string>

namespace airlock {

struct Failure {
    enum class Kind : uint8_t { Other, Cancelled, Config, Vm };

    Kind kind = Kind::Other;
    /// The cause and the fix. Empty if it was cancelled.
    std::string message;
    /// Where a config is wrong, if that is known.
    std::string file;
    int line = 0;
    /// The end of the console of a VM that failed.
    std::string console;
    Obstacle obstacle;

    /// Describes the exception being handled, whatever its type.
    static Failure ofCurrentException();

    /// The message, plus a troubleshooting hint if the VM failed.
    std::string advice() const;
    /// The console, under a heading. Empty if there is none.
    std::string consoleSection() const;
    /// All of it, as the command line prints it.
    std::string text() const { return advice() + consoleSection(); }
};

} // namespace airlock
