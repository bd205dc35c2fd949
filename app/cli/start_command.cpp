#include "app/cli/another_agent.h"
#include "app/cli/attachment.h"
#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/deadline.h"
#include "app/cli/failure.h"
#include "app/cli/monitor_process.h"
#include "app/cli/run_report.h"
#include "app/cli/start_config.h"
#include "app/cli/summary.h"
#include "app/cli/terminal_prompter.h"
#include "app/terminal/signals.h"
#include "engine/base/pinned_file.h"
#include "engine/base/text.h"
#include "engine/sandbox/plan/plan.h"
#include "engine/sandbox/run/sandbox.h"
#include "engine/setup/learned_rules.h"

namespace airlock {
namespace {

constexpr kj::Duration spinnerInterval = 100 * kj::MILLISECONDS;

/// Such as "Claude Code 2.1.0 on node:lts, deny-by-default (debian, nodejs)".
std::string describeAgentRun(const SandboxPlan& plan) {
    const auto& config = plan.config;
    const auto tool = std::ranges::find(plan.tools, config.agent->name, &Tool::name);
    return config.agent->title + (tool == plan.tools.end() ? "" : " " + tool->version) + " on " + plan.image.name +
           ", " + (plan.options.learn ? "learning" : std::string(nameOf(config.network.policy))) +
           (config.presets.empty() ? "" : " (" + join(config.presets) + ")");
}

class Start final : private EventSink {
public:
    Start(const StartArguments& arguments, CommandContext context)
        : arguments(arguments), context(context), console(context.console),
          sources{std::filesystem::current_path(), context.environment.home()},
          services{context.environment, context.installation, context.backend, *this, context.prompter},
          deadline(arguments.timeout, context.signals) {
        sources.policy = arguments.policy;
        sources.image = arguments.image;
        sources.agent = arguments.agent;
        report.project = sources.project;
        report.command = arguments.command;
        // Before the guest runs, since it may well lie where the guest can plant links.
        if (!arguments.report.empty()) reportFile.emplace(arguments.report);
    }
    ~Start() noexcept override {}

    int run() {
        try {
            report.code = planAndRun();
        } catch (...) {
            const auto failure = reportCurrentException(console, context.signals);
            report.error = failure.text;
            report.code = failure.isInConfig ? exitUsage : failure.code;
        }
        deadline.cancel();
        return conclude();
    }

private:
    void publish(const Event& event) override {
        report.traffic.publish(event);
        if (const auto* status = std::get_if<StatusEvent>(&event)) report.mode = status->mode;
        console.publish(event);
    }

    int planAndRun() {
        if (arguments.monitor) checkMonitor(context);
        report.project = sources.project = chooseProject(arguments, context);
        if (const auto code = arguments.agent ? runAnotherAgent(sources, arguments, context) : std::nullopt)
            return *code;
        std::optional<SandboxPlan> plan;
        {
            const SignalWatch watch(context.signals);
            auto config = loadOrOfferConfig(sources, context);
            if (!config) {
                report.error =
                    "No airlock.toml found in " + report.project +
                    ". Create one with `airlock init`, name an image with --image, or start in the project's folder.";
                console.error("Error", report.error);
                return exitUsage;
            }
            if (arguments.verbose) {
                const auto summary = "Project:  " + report.project + "\n" + summarise(*config, sources);
                console.say(summary.substr(0, summary.size() - 1));
            }
            plan = planSandbox(std::move(*config),
                               {.sources = sources,
                                .directory = arguments.directory,
                                .typedIn = std::filesystem::current_path(),
                                .offline = arguments.offline || context.environment.isOn("AIRLOCK_OFFLINE"),
                                .reset = arguments.reset,
                                .learn = arguments.learn,
                                .logLevel = arguments.logLevel,
                                .stop = watch.token()},
                               services);
        }
        report.image = plan->image.name;
        if (arguments.agent) {
            report.command = plan->agent.commandLine(arguments.asks, arguments.command);
            console.say(describeAgentRun(*plan));
        }
        if (report.command.empty()) report.command = plan->defaultCommand();
        ProcessRequest request{.command = report.command, .directory = plan->directory, .login = arguments.login};
        auto io = kj::setupAsyncIo();
        Sandbox sandbox(std::move(*plan), io, services);
        return serve(sandbox, std::move(request), io).wait(io.waitScope);
    }

    kj::Promise<int> runCommand(Sandbox& sandbox, ProcessRequest request, kj::AsyncIoContext& io) {
        const auto stopper =
            sandbox.whenStopRequested().then([this] { context.signals.requestEnd(); }).eagerlyEvaluate(nullptr);
        if (!arguments.monitor) requestTerminal(request, context.environment);
        console.holdBack(arguments.monitor || request.terminal);
        KJ_DEFER(console.holdBack(false));
        if (arguments.monitor) co_return co_await runMonitor(std::move(request), io, context);
        auto process = sandbox.spawn(std::move(request));
        co_return co_await attach(*process, io, context.signals).catch_([](kj::Exception&& fault) -> kj::Promise<int> {
            if (fault.getType() == kj::Exception::Type::DISCONNECTED)
                return kj::NEVER_DONE; // the sandbox knows the cause
            return kj::mv(fault);
        });
    }

    kj::Promise<void> spin(kj::Timer& timer) {
        for (;; console.tick()) co_await timer.afterDelay(spinnerInterval);
    }

    kj::Promise<int> serve(Sandbox& sandbox, ProcessRequest request, kj::AsyncIoContext& io) {
        auto& signals = context.signals;
        const int interruption = co_await sandbox.boot().then([] { return 0; }).exclusiveJoin(nextSignal(signals, io));
        console.clearProgress();
        if (interruption != 0) co_return 128 + interruption; // nothing has run, so nothing is lost

        // Whatever went wrong on this side, the guest's data is still written out.
        kj::Maybe<kj::Exception> failure;
        const auto keepFirst = [&](kj::Exception&& fault) {
            if (failure == nullptr) failure = kj::mv(fault);
        };
        co_await runCommand(sandbox, std::move(request), io)
            .then([this](int code) { report.commandCode = code; })
            .exclusiveJoin(sandbox.whenBroken())
            .catch_(keepFirst);
        deadline.cancel();
        {
            const auto impatience =
                nextSignal(signals, io).then([&](int) { sandbox.hurry(); }).eagerlyEvaluate(nullptr);
            co_await sandbox.stop(report.commandCode != 0)
                .exclusiveJoin(spin(io.provider->getTimer()))
                .catch_(keepFirst);
        }
        KJ_IF_MAYBE (fault, failure) kj::throwFatalException(kj::mv(*fault));
        co_await sandbox.finishUploads().exclusiveJoin(nextSignal(signals, io).ignoreResult());
        co_return *report.commandCode;
    }

    int conclude() {
        report.timedOut = deadline.hasPassed();
        if (report.timedOut) {
            console.error("Error",
                          "the run was stopped after " + formatDuration(*arguments.timeout) + ", as --timeout says.");
            report.code = exitTimedOut;
        } else if (arguments.failOnDeny && report.error.empty() && report.traffic.denied.count > 0) {
            report.code = exitDenied;
        }
        if (const auto summary = report.summary(); !summary.empty()) {
            report.code == exitDenied&& arguments.failOnDeny ? console.error("Error", summary) : console.say(summary);
        }
        if (reportFile) {
            const auto extension = reportFile->path().extension();
            reportFile->write(extension == ".md" || extension == ".MD" || extension == ".markdown" ? report.markdown()
                                                                                                   : report.json());
        }
        try {
            if (arguments.learn && report.commandCode) proposeRules();
        } catch (const Cancelled&) {
            console.say("Nothing was written.");
        } catch (...) { // the exit code stays the one in the report
            reportCurrentException(console, context.signals);
        }
        return report.code;
    }

    void proposeRules() {
        const auto learnedRules = LearnedRules::from(report.traffic, sources);
        if (learnedRules.empty()) return console.say("The rules already cover all that this run used.");
        const ConfigEditor editor({sources.project, sources.home});
        const auto file = editor.fileFor(Audience::Team).filename().string();
        const auto proposal = "To allow what this run used, add this to " + file + ":\n\n" + learnedRules.toml();
        const auto consent = context.prompter.confirm(proposal + "\nWrite it?", false);
        if (!consent) return console.error("Learned", proposal);
        if (*consent) editor.save(learnedRules.changes(editor));
        console.say(*consent ? "Wrote " + file + "." : "Nothing was written.");
    }

    const StartArguments& arguments;
    CommandContext context;
    Console& console;
    ConfigSources sources;
    const Services services;
    Deadline deadline;
    RunReport report;
    std::optional<PinnedFile> reportFile;
};

} // namespace

int startCommand(const StartArguments& arguments, CommandContext context) {
    return Start(arguments, context).run();
}

} // namespace airlock
