#include "app/cli/attachment.h"
#include "app/cli/await_answer.h"
#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/monitor_process.h"
#include "app/cli/run_ending.h"
#include "app/cli/terminal_prompter.h"
#include "app/terminal/terminal.h"
#include "app/terminal/terminal_modes.h"
#include "engine/control/control_client.h"
#include "engine/control/run_follower.h"
#include "engine/host/environment.h"

#include <unistd.h>

namespace airlock {
namespace {

constexpr kj::Duration launchCheckInterval = 100 * kj::MILLISECONDS;

/// The nearest sandbox at or above the current directory, running or stopped.
ListedSandbox nearestSandbox(const std::filesystem::path& home) {
    const SandboxList list(home);
    const auto here = std::filesystem::current_path();
    for (auto project = here; project.has_relative_path(); project = project.parent_path()) {
        const auto layout = SandboxLayout::of(project);
        if (!isRunning(home, layout) && !layout.state.exists()) continue;
        auto sandbox = list.of(layout).value_or(ListedSandbox{.project = project});
        sandbox.id = SandboxId::of(project);
        return sandbox;
    }
    throw Error("no running VM for " + here.string() + ". `airlock ls` lists the sandboxes to attach to by name.");
}

class Attach {
public:
    Attach(ListedSandbox sandbox, bool monitor, CommandContext context)
        : sandbox(std::move(sandbox)), monitor(monitor), context(context), console(context.console),
          options(AttachOptions::of(loadSettings(context.environment.home()), true)) {}

    int run() {
        if (auto connection = connectToListed(sandbox, context.environment.home())) {
            if (const auto code = visit(std::move(*connection))) return *code;
        }
        return showLastRun();
    }

private:
    /// Returns nothing if the service exits before it has a command to show.
    std::optional<int> visit(ControlConnection connection) {
        RunFollower follower(console, context.prompter);
        ControlClient control(std::move(connection), io);
        const auto status = awaitAnswer(whenLaunched(control), context.signals, io);
        if (!status) return std::nullopt;
        if (monitor && !status->hasTerminal)
            throw Error("the sandbox's command has no terminal for the monitor to show. Leave --monitor out.");
        const auto outcome = show(control, follower, *status).wait(io.waitScope);
        if (outcome && outcome->kind == AttachOutcome::Kind::Detached) {
            status->isDetached ? sayDetached(status->name, console) : console.say("Detached.");
            return outcome->code;
        }
        auto ending = whenEnded(control, follower, outcome);
        const auto leave = [](int number) { return RunResult{.code = 128 + number}; };
        return presentResult(
            ending.exclusiveJoin(nextSignal(context.signals, io).then(kj::cp(leave))).wait(io.waitScope),
            sandbox.project, context);
    }

    kj::Promise<std::optional<ServiceStatus>> whenLaunched(ControlClient& control) {
        KJ_DEFER(console.publish(StepEvent{}));
        try {
            for (;; co_await io.provider->getTimer().afterDelay(launchCheckInterval)) {
                if (auto status = co_await control.status(); !status.command.empty())
                    co_return status;
                else if (status.phase == ServiceStatus::Phase::Stopping)
                    co_return std::nullopt;
                console.publish(StepEvent{"Waiting for the sandbox to start"});
            }
        } catch (const kj::Exception& exception) {
            if (exception.getType() != kj::Exception::Type::DISCONNECTED) throw;
            co_return std::nullopt;
        }
    }

    /// Returns nothing if the sandbox has failed.
    kj::Promise<std::optional<AttachOutcome>> show(ControlClient& control, RunFollower& follower,
                                                   ServiceStatus status) {
        ProcessRequest request;
        if (status.hasTerminal && isatty(STDOUT_FILENO) != 0) requestTerminal(request, context.environment);
        console.holdBack(request.terminal.has_value());
        KJ_DEFER(console.holdBack(false));
        try {
            co_await control.follow(follower);
            if (monitor)
                co_return co_await runMonitor(connectToListed(sandbox, context.environment.home()), std::nullopt, io,
                                              context);
            // The program's output assumes an empty screen, so push the current contents into the scrollback.
            if (request.terminal)
                writeAll(STDOUT_FILENO, std::string(request.terminal->size.rows, '\n') + "\x1b[H", "to the terminal");
            if (hasTerminal() && !options.detachKeys.empty() && !status.hasCommandEnded)
                console.say("Attached. To detach, press " + labelOf(options.detachKeys) + ".");
            options.outputIsForTerminal = status.hasTerminal && !request.terminal;
            auto process = control.attach(request.terminal);
            const auto outcome = co_await attach(*process, io, context.signals,
                                                 {&control, &context.environment, !sandbox.agent.empty()}, options);
            co_return outcome;
        } catch (const kj::Exception& exception) {
            if (exception.getType() != kj::Exception::Type::DISCONNECTED) throw;
            co_return std::nullopt;
        }
    }

    kj::Promise<RunResult> whenEnded(ControlClient& control, RunFollower& follower,
                                     std::optional<AttachOutcome> outcome) {
        // The app keeps a sandbox running after its first command.
        const bool goesOn = co_await control.status().then(
            [](const ServiceStatus& status) { return status.phase == ServiceStatus::Phase::Running; },
            [](kj::Exception&&) { return false; });
        if (goesOn && outcome) co_return RunResult{.code = outcome->code};
        auto result = co_await awaitResult(follower, io.provider->getTimer(), console);
        if (!result) throw Error("the sandbox's service has ended unexpectedly. Start the sandbox again.");
        co_return std::move(*result);
    }

    int showLastRun() {
        const auto file = SandboxList(context.environment.home()).lastRunOf(sandbox.name);
        const auto last = sandbox.name.empty() ? std::nullopt : StoredRun::read(file);
        if (!last) {
            throw Error("no running VM for " + sandbox.project.string() +
                        ", and no detached run has ended there. Start one with `airlock start`.");
        }
        TerminalModes modes;
        for (const auto& [stream, bytes] : last->output) {
            if (stream == OutputStream::Terminal) modes.observe(bytes);
            writeAll(stream == OutputStream::StandardError ? STDERR_FILENO : STDOUT_FILENO, bytes, "the output");
        }
        writeAll(STDOUT_FILENO, modes.undo(), "the output");
        for (const auto& notice : last->notices) console.publish(notice);
        console.say("That run has ended, with code " + std::to_string(last->result.code) +
                    ", and its sandbox is stopped.");
        return presentResult(last->result, sandbox.project, context);
    }

    const ListedSandbox sandbox;
    const bool monitor;
    CommandContext context;
    Console& console;
    AttachOptions options;
    kj::AsyncIoContext io = kj::setupAsyncIo();
};

} // namespace

int attachCommand(const std::string& name, bool monitor, CommandContext context) {
    if (monitor) checkMonitor(context);
    const auto home = context.environment.home();
    const SandboxList list(home);
    const auto named = context.namedSandbox(name);
    auto sandbox = !named                ? nearestSandbox(home)
                   : named->task.empty() ? list.named(name)
                                         : list.of(*named).value_or(ListedSandbox{"", named->project, named->task});
    return Attach(std::move(sandbox), monitor, context).run();
}

} // namespace airlock
