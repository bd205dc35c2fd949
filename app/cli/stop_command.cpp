#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/control/control_client.h"
#include "engine/host/environment.h"

namespace airlock {
namespace {

constexpr kj::Duration lockCheckInterval = 50 * kj::MILLISECONDS;

/// Resolves once the sandbox's lock is released.
kj::Promise<void> stopAndWait(ControlConnection connection, ListedSandbox stopping, kj::AsyncIoContext& io,
                              CommandContext context) {

    const auto home = context.environment.home();
    const int service = stopping.id.holderIn(home);
    {
        ControlClient sandbox(std::move(connection), io);
        co_await sandbox.stop().catch_([](kj::Exception&& exception) {
            if (exception.getType() != kj::Exception::Type::DISCONNECTED) kj::throwFatalException(kj::mv(exception));
        });
    }
    // A start that has been waiting may take the lock at once.
    while (SandboxList(home).isRunning(stopping) && stopping.id.holderIn(home) == service)
        co_await io.provider->getTimer().afterDelay(lockCheckInterval);
}

void awaitStop(kj::Promise<void> stopped, kj::AsyncIoContext& io, Signals& signals) {
    stopped.exclusiveJoin(nextSignal(signals, io).then([](int) { throw Error("the sandbox has not stopped yet"); }))
        .wait(io.waitScope);
}

} // namespace

int stopCommand(const std::string& name, CommandContext context) {
    auto io = kj::setupAsyncIo();
    auto connection = context.connect(name);
    const auto named = context.namedSandbox(name);
    const auto layout = named.value_or(SandboxLayout::of(connection.project));
    const auto sandbox = named && layout.task.empty()
                             ? SandboxList(context.environment.home()).named(name)
                             : ListedSandbox{"", layout.project, layout.task, SandboxId::of(layout.workTree)};
    awaitStop(stopAndWait(std::move(connection), sandbox, io, context), io, context.signals);
    context.console.say("Sandbox stopped.");
    return 0;
}

int stopAllCommand(CommandContext context) {
    auto io = kj::setupAsyncIo();
    kj::Vector<kj::Promise<void>> stops;
    for (const auto& sandbox : SandboxList(context.environment.home()).all()) {
        auto connection = connectToListed(sandbox, context.environment.home());
        if (!connection) continue;
        const auto tell = [&context, name = sandbox.name] { context.console.say("Stopped " + name + "."); };
        stops.add(
            stopAndWait(std::move(*connection), sandbox, io, context).then(kj::cp(tell)).eagerlyEvaluate(nullptr));
    }
    if (stops.empty()) context.console.say("No sandbox is running.");
    awaitStop(kj::joinPromises(stops.releaseAsArray()), io, context.signals);
    return 0;
}

} // namespace airlock
