// An interruptible wait for a sandbox's answer. A suspended sandbox never answers.
#pragma once

#include "app/terminal/signals.h"
#include "engine/base/error.h"

namespace airlock {

/// A signal ends the wait with an Error.
template <typename Result>
Result awaitAnswer(kj::Promise<Result> answer, Signals& signals, kj::AsyncIoContext& io) {
    auto interrupted =
        nextSignal(signals, io).then([](int) -> Result { throw Error("the sandbox has not answered yet"); });
    return answer.exclusiveJoin(kj::mv(interrupted)).wait(io.waitScope);
}

} // namespace airlock
