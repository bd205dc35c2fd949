// How a command that threw is reported.
#pragma once

#include "engine/base/failure.h"

namespace airlock {

class Console;
class Signals;

/// Prints nothing for a cancellation.
void printFailure(const Failure& failure, Console& console);

/// The exit code of a cancelled command: 128 + n if signal n is pending, else exitFailure.
int takeCancelCode(Signals& signals);

/// Prints the exception being handled, of whatever type. Returns the exit code.
int reportCurrentException(Console& console, Signals& signals);

} // namespace airlock
