#include "app/cli/another_agent.h"

#include "app/cli/console.h"
#include "app/cli/exec_command.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/control/bridge_controls.h"
#include "engine/control/control_client.h"
#include "engine/control/run_values.h"
#include "engine/host/environment.h"

namespace airlock {
namespace {

/// Silently ignoring these options would mislead the user about the limits in force.
void refuseSandboxOptions(const StartArguments& arguments) {
    const std::pair<bool, const char*> options[] = {{arguments.policy.has_value(), "--policy"},
                                                    {arguments.image.has_value(), "--image"},
                                                    {arguments.timeout.has_value(), "--timeout"},
                                                    {!arguments.report.empty(), "--report"},
                                                    {arguments.failOnDeny, "--fail-on-deny"},
                                                    {arguments.learn, "--learn"},
                                                    {arguments.monitor, "--monitor"},
                                                    {arguments.detach, "--detach"},
                                                    {arguments.reset, "--reset"}};
    for (const auto& [isGiven, name] : options) {
        if (!isGiven) continue;
        throw Error(std::string("this project's sandbox is already running, so ") + name +
                    " cannot apply. Leave it out, or run `airlock stop` first.");
    }
}

/// Waits while the sandbox is being planned or is stopping. Returns nothing if no sandbox is running afterwards.
std::optional<ControlConnection> awaitRunningSandbox(const SandboxLayout& layout, kj::AsyncIoContext& io,
                                                     CommandContext context) {
    using enum ServiceStatus::Phase;
    KJ_DEFER(context.console.publish(StepEvent{}));
    const auto home = context.environment.home();
    while (isRunning(home, layout)) {
        const auto status = probeService(connectToSandbox(layout, home), io).wait(io.waitScope);
        if (!status || status->phase == Booting || status->phase == Running) {
            if (auto connection = connectToSandbox(layout, home)) return connection;
        }
        context.console.publish(
            StepEvent{std::string("Waiting for this project's sandbox, which ") +
                      (status && status->phase == Stopping ? "is stopping" : "another airlock is starting")});
        context.signals.sleep(std::chrono::milliseconds(200));
    }
    return std::nullopt;
}

} // namespace

std::optional<int> runAnotherAgent(const ConfigSources& sources, const SandboxLayout& layout,
                                   const StartArguments& arguments, CommandContext context) {
    auto io = kj::setupAsyncIo();
    auto connection = awaitRunningSandbox(layout, io, context);
    if (!connection) return std::nullopt;
    ControlClient sandbox(std::move(*connection), io);
    const auto info = sandbox.describe()
                          .exclusiveJoin(nextSignal(context.signals, io).then([](int) -> SandboxInfo {
                              throw Error("the running sandbox has not answered yet");
                          }))
                          .wait(io.waitScope);
    if (info.agent.name != *arguments.agent) {
        loadConfig(sources); // an unknown agent is the more useful error
        throw Error("this project's sandbox is already running " +
                    (info.agent.name.empty() ? "without an agent" : "with " + info.agent.name) + ". To run " +
                    *arguments.agent +
                    ", stop the sandbox with `airlock stop`, or use --task NAME to work on a separate copy.");
    }
    refuseSandboxOptions(arguments);
    if (arguments.isForEditor) {
        loadConfig(sources); // throws if the agent has no ACP command
        if (info.agent.acpCommand.empty()) {
            throw Error(
                "this project's sandbox was started before the agent's ACP adapter had been fetched. Stop it with "
                "`airlock stop`, and try again. From then on, every sandbox has the adapter.");
        }
        sandbox.bridge().admit(BridgeFeature::Editor, "run " + info.agent.name + " over ACP", 0).wait(io.waitScope);
    }
    context.console.say(
        "Starting another " + info.agent.name +
        " in the running sandbox. It exits when the sandbox stops. To rejoin the first one, run `airlock attach`.");
    const auto here = std::filesystem::current_path();
    return execIn(
        sandbox,
        {.command = info.agent.commandLine(arguments.asks, arguments.command, arguments.isForEditor),
         .directory = expandPath(arguments.directory, info.home, layout.task.empty() ? here : inGuest(here, layout)),
         .login = arguments.login},
        io, context, true);
}

} // namespace airlock
