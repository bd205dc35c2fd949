#include "app/cli/owned_run.h"

#include "app/cli/run_ending.h"
#include "app/cli/terminal_prompter.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"

namespace airlock {
namespace {

/// How long to wait for the service to accept an interrupt. After that this client exits, and the service stops the
/// sandbox when it resumes.
constexpr kj::Duration interruptTimeout = 5 * kj::SECONDS;

} // namespace

OwnedRun::OwnedRun(const StartRequest& request, const Environment& environment, EventSink& events,
                   kj::AsyncIoContext& io, CommandContext context)
    : follower(events, context.prompter), io(io), context(context), service(environment, context.installation),
      client(kj::heap<ControlClient>(service.takeConnection(request.project), io)) {
    // A signal that cancels a prompt must reach the service before the answer does, since it sets the exit code.
    follower.onCancel = [this] {
        if (const auto number = this->context.signals.take()) interrupt(*number);
    };
    calls.push_back(client->start(request, follower).eagerlyEvaluate([this](kj::Exception&& exception) {
        if (exception.getType() != kj::Exception::Type::DISCONNECTED) refusal = describe(exception);
    }));
}

template <typename Result>
Result OwnedRun::await(kj::Promise<Result> promise) {
    return promise.exclusiveJoin(passSignals().exclusiveJoin(givenUp.addBranch()).then([] { return Result(); }))
        .wait(io.waitScope);
}

kj::Promise<void> OwnedRun::passSignals() {
    for (;;) interrupt(co_await nextSignal(context.signals, io));
}

void OwnedRun::interrupt(int signal, const std::string& error) {
    auto overdue = io.provider->getTimer().afterDelay(interruptTimeout).then([this, signal] {
        unacknowledgedSignal = signal;
        givingUp.fulfiller->fulfill();
    });
    calls.push_back(
        client->interrupt(signal, error).exclusiveJoin(kj::mv(overdue)).eagerlyEvaluate([](kj::Exception&&) {}));
}

std::optional<std::vector<std::string>> OwnedRun::awaitReady() {
    return await(follower.whenReady());
}

RunResult OwnedRun::awaitEnd() {
    const auto result = await(awaitResult(follower, io.provider->getTimer(), context.console));
    if (!result && unacknowledgedSignal != 0) return {.code = 128 + unacknowledgedSignal};
    io.waitScope.poll(); // sends the answer that the service is waiting for, and receives any refusal
    calls.clear();
    client = nullptr;
    if (!result) throw Error(refusal.empty() ? service.describeLoss() : refusal);
    service.awaitExit();
    return *result;
}

} // namespace airlock
