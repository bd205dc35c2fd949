#include "app/cli/attachment.h"
#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/signals.h"
#include "app/cli/summary.h"
#include "app/cli/terminal_prompter.h"
#include "engine/config/loader.h"
#include "engine/sandbox/plan.h"
#include "engine/sandbox/sandbox.h"

namespace airlock {
namespace {

constexpr std::string_view firstConfig =
    R"(# This project's sandbox. Commit this file; personal changes go in airlock.local.toml.

# presets = ["alpine", "python", "claude-code"]

[vm]
# image = "ubuntu:24.04"
# cpus = 4
# memory = "4 GB"

[network]
# Everything is allowed until you choose a stricter policy.
# policy = "deny-by-default"

# [network.rules.my-services]
# allow = ["api.example.com:443", "*.example.org"]
)";

/// Nothing if the project has no config and gets none.
std::optional<Config> loadOrOfferConfig(const std::filesystem::path& project, CommandContext context) {
    const auto load = [&] { return loadConfig(project, context.environment.home(), HostCapacity::ofThisMachine()); };
    if (auto config = load(); !config.files.empty()) return config;
    if (!context.prompter.confirm("No airlock.toml found in " + project.string() + ". Create one?", true)
             .value_or(false)) {
        return std::nullopt;
    }
    writeFileAtomically(project / "airlock.toml", firstConfig);
    context.console.say("Created airlock.toml.");
    return load();
}

kj::Promise<void> cancelOnSignal(Signals& signals, kj::AsyncIoContext& io, int& number) {
    number = co_await nextSignal(signals, io);
}

kj::Promise<int> run(Sandbox& sandbox, ProcessRequest request, kj::AsyncIoContext& io, CommandContext context) {
    int interruption = 0;
    co_await sandbox.boot().exclusiveJoin(cancelOnSignal(context.signals, io, interruption));
    context.console.clearProgress();
    if (interruption != 0) co_return 128 + interruption; // nothing has run, so nothing is lost

    requestTerminal(request, context.environment);
    auto process = sandbox.spawn(std::move(request));
    const auto broken = [&] { return sandbox.whenBroken().then([] { return exitFailure; }); };
    auto outcome = attach(*process, io, context.signals).catch_([&](kj::Exception&& fault) -> kj::Promise<int> {
        if (fault.getType() == kj::Exception::Type::DISCONNECTED) return broken(); // which knows the cause
        return kj::mv(fault);
    });

    // Whatever went wrong on this side, the guest's data is still written out.
    kj::Maybe<kj::Exception> failure;
    const int code = co_await outcome.exclusiveJoin(broken()).catch_([&](kj::Exception&& fault) {
        failure = kj::mv(fault);
        return exitFailure;
    });
    co_await sandbox.stop().catch_([&](kj::Exception&& fault) {
        if (failure == nullptr) failure = kj::mv(fault);
    });
    KJ_IF_MAYBE (fault, failure) kj::throwFatalException(kj::mv(*fault));
    co_await sandbox.finishUploads().exclusiveJoin(nextSignal(context.signals, io).ignoreResult());
    co_return code;
}

} // namespace

int startCommand(const StartArguments& arguments, CommandContext context) {
    const auto project = std::filesystem::current_path();
    const Services services{context.environment, context.installation, context.backend, context.console,
                            context.prompter};
    std::optional<SandboxPlan> plan;
    try {
        const SignalWatch watch(context.signals);
        auto config = loadOrOfferConfig(project, context);
        if (!config) {
            context.console.error("Error",
                                  "No airlock.toml found in " + project.string() +
                                      ". Create one (an empty file will do), or start in the project's folder.");
            return exitUsage;
        }
        if (arguments.verbose) {
            const auto summary = "Project:  " + project.string() + "\n" + summarise(*config);
            context.console.say(summary.substr(0, summary.size() - 1));
        }
        const bool offline = arguments.offline || context.environment.isOn("AIRLOCK_OFFLINE");
        plan = planSandbox(std::move(*config),
                           {project, arguments.directory, offline, arguments.reset, arguments.logLevel, watch.token()},
                           services);
    } catch (const ConfigError& fault) {
        context.console.error("Config error", fault.what());
        return exitUsage;
    }

    ProcessRequest request{.command = arguments.command.empty() ? plan->defaultCommand() : arguments.command,
                           .directory = plan->directory,
                           .login = arguments.login};
    auto io = kj::setupAsyncIo();
    Sandbox sandbox(std::move(*plan), io, services);
    return run(sandbox, std::move(request), io, context).wait(io.waitScope);
}

} // namespace airlock
