#include "app/cli/failure.h"

#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"

namespace airlock {

Failure reportCurrentException(Console& console, Signals& signals) {
    Failure failure{exitFailure};
    try {
        throw;
    } catch (const Cancelled&) {
        if (const auto number = signals.take()) failure.code = 128 + *number;
    } catch (const ConfigError& fault) {
        failure.isInConfig = true;
        console.error("Config error", failure.text = fault.what());
    } catch (...) {
        console.error("Error", failure.text = describeCurrentException());
    }
    return failure;
}

} // namespace airlock
