#include "app/cli/another_agent.h"
#include "app/cli/attachment.h"
#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/deadline.h"
#include "app/cli/exec_command.h"
#include "app/cli/failure.h"
#include "app/cli/monitor_process.h"
#include "app/cli/owned_run.h"
#include "app/cli/run_ending.h"
#include "app/cli/start_config.h"
#include "app/cli/summary.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/base/pinned_file.h"
#include "engine/control/bridge_controls.h"
#include "engine/host/environment.h"
#include "engine/report/run_report.h"
#include "engine/state/task_directory.h"

namespace airlock {
namespace {

/// How long to wait once a run is being stopped from outside. A little longer than the service gives the command.
constexpr kj::Duration forcedEndGrace = 6500 * kj::MILLISECONDS;

constexpr kj::Duration launchCheckPause = 100 * kj::MILLISECONDS;
constexpr int launchChecks = 6;

class Start {
public:
    Start(const StartArguments& arguments, CommandContext context)
        : arguments(arguments), context(context), console(context.console),
          sources{.project = std::filesystem::current_path(),
                  .home = context.environment.home(),
                  .policy = arguments.policy,
                  .image = arguments.image,
                  .agent = arguments.agent,
                  .isForEditor = arguments.isForEditor},
          deadline(arguments.timeout, context.signals) {
        // Pin the path before the guest runs, since the guest may be able to plant symlinks along it.
        if (!arguments.report.empty()) reportFile.emplace(arguments.report);
    }

    int run() {
        try {
            return prepareAndRun();
        } catch (...) {
            const auto failure = Failure::ofCurrentException();
            return concludeAlone(failure, exitCodeOf(failure, takeCancelCode(context.signals)));
        }
    }

private:
    int prepareAndRun() {
        if (arguments.monitor) checkMonitor(context);
        const auto around = TaskDirectory::around(typedIn, sources.home);
        sources.project = around ? around->project : chooseProject(arguments, context);
        task = around && context.task.empty() ? around->task : context.task;
        if (around) typedIn = inGuest(typedIn, *around);
        if (!task.empty() && TaskDirectory(layout()).isComplete()) typedIn = inGuest(typedIn, layout());
        if (const auto code = arguments.agent ? runAnotherAgent(sources, layout(), arguments, context) : std::nullopt)
            return *code;
        {
            const SignalWatch watch(context.signals);
            const auto config = loadOrOfferConfig(sources, context);
            if (!config) {
                const auto advice =
                    "No airlock.toml found in " + sources.project.string() +
                    ". Create one with `airlock init`, name an image with --image, or start in the project directory.";
                return concludeAlone({.message = advice}, exitUsage);
            }
            if (arguments.verbose) {
                const auto summary = "Project:  " + sources.project.string() + "\n" + summarise(*config, sources);
                console.say(summary.substr(0, summary.size() - 1));
            }
        }
        const auto options = AttachOptions::of(loadSettings(sources.home), false);
        auto io = kj::setupAsyncIo();
        OwnedRun owned(request(), context.environment, console, io, context);
        const auto command = owned.awaitReady();
        deadline.cancel(); // the service enforces the timeout from here on
        console.clearProgress();
        if (const auto code = command ? runCommand(owned, *command, options, io) : std::nullopt) return *code;
        return presentResult(owned.awaitEnd(), sources.project, context);
    }

    StartRequest request() const {
        return {.project = sources.project,
                .policy = arguments.policy,
                .image = arguments.image,
                .agent = arguments.agent,
                .command = arguments.command,
                .asks = arguments.asks,
                .directory = arguments.directory,
                .typedIn = typedIn,
                .offline = arguments.offline,
                .reset = arguments.reset,
                .learn = arguments.learn,
                .logLevel = arguments.logLevel,
                .began = began,
                .timeout = arguments.timeout,
                .report = arguments.report,
                .failOnDeny = arguments.failOnDeny,
                .task = task,
                .isForEditor = arguments.isForEditor};
    }

    SandboxLayout layout() const { return SandboxLayout::of(sources.project, task, sources.home); }

    /// Returns the exit code if the sandbox is left running.
    std::optional<int> runCommand(OwnedRun& owned, const std::vector<std::string>& command,
                                  const AttachOptions& options, kj::AsyncIoContext& io) {
        try {
            const auto overdue = [&] {
                return io.provider->getTimer().afterDelay(forcedEndGrace).then([] { return AttachOutcome(); });
            };
            const auto outcome = launch(owned.control(), {.command = command, .login = arguments.login}, options, io)
                                     .exclusiveJoin(owned.follower.whenForced().then(kj::cp(overdue)))
                                     .wait(io.waitScope);
            if (outcome.kind == AttachOutcome::Kind::GivenUp) owned.interrupt(outcome.code - 128);
            if (outcome.kind != AttachOutcome::Kind::Detached) return std::nullopt;
            const auto name = owned.control().status().wait(io.waitScope).name;
            if (arguments.detach && !name.empty()) printResult(name + "\n");
            sayDetached(name, console);
            return outcome.code;
        } catch (const kj::Exception& exception) { // a lost sandbox's cause comes with the result
            if (exception.getType() != kj::Exception::Type::DISCONNECTED) owned.interrupt(SIGTERM, describe(exception));
            return std::nullopt;
        }
    }

    kj::Promise<AttachOutcome> launch(ControlClient& control, ProcessRequest request, AttachOptions options,
                                      kj::AsyncIoContext& io) {
        request.directory = (co_await control.describe()).directory;
        if (arguments.isForEditor)
            co_await control.bridge().admit(BridgeFeature::Editor, "run " + *arguments.agent + " over ACP", 0);
        if (arguments.detach) {
            requestDetachedTerminal(request);
            co_await control.launchDetached(request);
            if (co_await hasStarted(control, io.provider->getTimer()))
                co_return AttachOutcome{AttachOutcome::Kind::Detached};
            auto failed = control.attach(std::nullopt);
            co_return co_await attach(*failed, io, context.signals, {});
        }
        if (!arguments.monitor) requestTerminal(request, context.environment);
        if (arguments.agent && request.terminal && !options.detachKeys.empty())
            console.say("To leave it running in the background, press " + labelOf(options.detachKeys) + ".");
        console.holdBack(arguments.monitor || request.terminal);
        KJ_DEFER(console.holdBack(false));
        if (arguments.monitor)
            co_return co_await runMonitor(connectToSandbox(layout(), sources.home), std::move(request), io, context);
        if (!request.terminal) options.detachKeys.clear();
        auto process = control.launch(request);
        co_return co_await attach(*process, io, context.signals,
                                  {&control, &context.environment, arguments.agent.has_value()}, options,
                                  [&] { return control.detach(); });
    }

    /// False if the command is missing or cannot run. Such a command prints the reason and exits at once.
    static kj::Promise<bool> hasStarted(ControlClient& control, kj::Timer& timer) {
        for (int look = 0; look < launchChecks; ++look) {
            co_await timer.afterDelay(launchCheckPause);
            const auto status = co_await control.status();
            if (status.hasCommandEnded)
                co_return status.commandCode&& status.commandCode != 126 && status.commandCode != 127;
        }
        co_return true;
    }

    /// Agents and the image's own shell need a terminal even if a script starts them, since someone attaches later.
    void requestDetachedTerminal(ProcessRequest& request) const {
        requestTerminal(request, context.environment);
        if (!request.terminal && (arguments.agent || arguments.command.empty())) {
            request.terminal = {.type = "xterm-256color"};
            request.utf8 = true;
        }
        if (request.terminal) request.terminal->takesOutput = request.terminal->takesErrors = true;
    }

    /// Reports a failure for which no service has produced a result.
    int concludeAlone(const Failure& failure, int code) {
        deadline.cancel();
        RunResult result{.code = code, .failure = failure};
        if (deadline.hasPassed()) result = {.code = exitTimedOut, .failure = failure, .timeout = arguments.timeout};
        presentResult(result, sources.project, context);
        if (reportFile) writeReport({.code = result.code, .timedOut = deadline.hasPassed(), .error = failure.text()});
        return result.code;
    }

    void writeReport(RunReport report) const {
        report.project = sources.project;
        report.command = arguments.command;
        report.began -= std::chrono::floor<std::chrono::microseconds>(std::chrono::steady_clock::now() - began);
        report.write(*reportFile);
    }

    const StartArguments& arguments;
    CommandContext context;
    Console& console;
    ConfigSources sources;
    std::string task;
    std::filesystem::path typedIn = std::filesystem::current_path();
    const std::chrono::steady_clock::time_point began = std::chrono::steady_clock::now();
    Deadline deadline;
    std::optional<PinnedFile> reportFile;
};

} // namespace

int startCommand(const StartArguments& arguments, CommandContext context) {
    return Start(arguments, context).run();
}

} // namespace airlock
