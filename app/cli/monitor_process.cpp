#include "app/cli/monitor_process.h"

#include "app/monitor/screen_codes.h"
#include "app/terminal/signals.h"
#include "app/terminal/terminal.h"
#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/config/monitor_settings.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"

#include <kj/debug.h>

#include <csignal>
#include <unistd.h>

namespace airlock {
namespace {

/// How long the monitor has to exit before it is killed. Longer than the monitor gives its command.
constexpr kj::Duration monitorExitTimeout = 8 * kj::SECONDS;

kj::Promise<void> passSignals(ChildProcess& monitor, Signals& signals, kj::AsyncIoContext& io) {
    for (int number = 0; number != SIGHUP && number != SIGTERM;)
        monitor.signal(number = co_await nextSignal(signals, io));
    co_await io.provider->getTimer().afterDelay(monitorExitTimeout);
    monitor.signal(SIGKILL);
}

kj::Promise<void> passResizes(ChildProcess& monitor, Signals& signals, kj::AsyncIoContext& io) {
    for (;; monitor.signal(SIGWINCH)) co_await nextResize(signals, io);
}

} // namespace

void checkMonitor(CommandContext context) {
    loadMonitorSettings(context.environment.home());
    if (!hasTerminal() || isatty(STDOUT_FILENO) == 0)
        throw Error("--monitor needs a terminal. Leave it out, or use `ssh -t`.");
}

kj::Promise<AttachOutcome> runMonitor(std::optional<ControlConnection> connection,
                                      std::optional<ProcessRequest> request, kj::AsyncIoContext& io,
                                      CommandContext context) {
    if (!connection) kj::throwFatalException(KJ_EXCEPTION(DISCONNECTED, "the sandbox has stopped"));
    Command command{{context.installation.helper("airlock-monitor")}, context.environment.assignments()};
    if (request && request->login) command.arguments.emplace_back("--login");
    command.arguments.emplace_back("--");
    if (request) command.arguments.insert(command.arguments.end(), request->command.begin(), request->command.end());
    auto result = Pipe::make();
    command.descriptors = {{0, STDIN_FILENO}, {1, STDOUT_FILENO}, {3, result.writeEnd}, {4, connection->socket}};

    const TerminalMode raw(TerminalMode::Kind::Raw);
    bool hasLeft = false;
    KJ_DEFER(if (!hasLeft)(void) !write(STDOUT_FILENO, screenCodes::leave.data(), screenCodes::leave.size()));
    ChildProcess monitor(command);
    result.writeEnd = nullptr;
    connection.reset();
    const auto signals = passSignals(monitor, context.signals, io).eagerlyEvaluate(nullptr);
    const auto resizes = passResizes(monitor, context.signals, io).eagerlyEvaluate(nullptr);
    auto pipe = io.lowLevelProvider->wrapInputFd(kj::mv(result.readEnd));
    const auto said = co_await pipe->readAllText();
    const int code = monitor.wait();
    hasLeft = code <= 1;
    if (code == 0 && said.size() > 1)
        co_return AttachOutcome{static_cast<AttachOutcome::Kind>(said[0] - '0'), std::atoi(said.cStr() + 1)};
    // Most likely the VM has died, and the sandbox is about to say why.
    co_await io.provider->getTimer().afterDelay(2 * kj::SECONDS);
    throw Error(code == 1 ? std::string("the monitor failed: ") + said.cStr()
                          : "the monitor was killed by signal " + std::to_string(code - 128) +
                                (request ? ", so the sandbox was stopped. Its disk is intact."
                                         : ". The sandbox keeps running."));
}

} // namespace airlock
