// How a command that threw is reported.
#pragma once

#include <string>

namespace airlock {

class Console;
class Signals;

struct Failure {
    /// 128 + n if signal n cancelled the command, else exitFailure.
    int code;
    /// As it was printed. Empty if the command was cancelled.
    std::string text;
    bool isInConfig = false;
};

/// Prints the exception being handled, of whatever type.
Failure reportCurrentException(Console& console, Signals& signals);

} // namespace airlock
