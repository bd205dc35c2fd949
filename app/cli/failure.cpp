#include "app/cli/failure.h"

#include "app/cli/console.h"
#include "app/terminal/signals.h"
#include "engine/report/exit_codes.h"

namespace airlock {

void printFailure(const Failure& failure, Console& console) {
    if (failure.kind == Failure::Kind::Cancelled) return;
    console.error(failure.kind == Failure::Kind::Config ? "Config error" : "Error", failure.text());
}

int takeCancelCode(Signals& signals) {
    const auto number = signals.take();
    return number ? 128 + *number : exitFailure;
}

int reportCurrentException(Console& console, Signals& signals) {
    const auto failure = Failure::ofCurrentException();
    printFailure(failure, console);
    return failure.kind == Failure::Kind::Cancelled ? takeCancelCode(signals) : exitFailure;
}

} // namespace airlock
