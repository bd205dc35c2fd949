#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/failure.h"
#include "engine/control/control_client.h"
#include "engine/control/control_socket.h"
#include "engine/report/explanation.h"

namespace airlock {
namespace {

constexpr kj::Duration sandboxTimeout = 5 * kj::SECONDS;

/// Returns nothing if the sandbox is suspended, still booting, or too old to support the call.
std::optional<LiveVerdict> askSandbox(ControlConnection connection, const std::string& destination) {
    using Answer = std::optional<LiveVerdict>;
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(std::move(connection), io);
    return sandbox.explain(destination)
        .then([](LiveVerdict verdict) { return Answer(std::move(verdict)); }, [](kj::Exception&&) { return Answer(); })
        .exclusiveJoin(io.provider->getTimer().afterDelay(sandboxTimeout).then([] { return Answer(); }))
        .wait(io.waitScope);
}

} // namespace

int checkCommand(const std::string& destination, std::optional<PolicyMode> policy, CommandContext context) {
    try {
        auto sources = context.sources();
        sources.policy = policy;
        const auto config = loadConfig(sources);
        const auto explanation = explain(config.network, destination);
        auto connection = policy ? std::nullopt
                                 : connectToSandbox(context.namedSandbox().value_or(SandboxLayout::of(sources.project)),
                                                    sources.home);
        const bool isRunning = connection.has_value();
        const auto live = isRunning ? askSandbox(std::move(*connection), destination) : std::nullopt;
        printResult((live ? live->text : explanation.text) + "\n");
        if (isRunning && !live)
            context.console.say("The running sandbox did not answer, so this result comes from the config files.");
        if (live && live->allowedByConfig != explanation.allowed) {
            context.console.say("That is the running sandbox's policy. According to the config files, " +
                                explanation.text + ". If you have changed them, run `airlock reload`.");
        }
        return (live ? live->allowed : explanation.allowed) ? 0 : exitFailure;
    } catch (...) { // 1 means "denied"
        reportCurrentException(context.console, context.signals);
        return exitUsage;
    }
}

} // namespace airlock
