#include "app/cli/trial_boot.h"

#include "app/cli/owned_run.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/config/edit/edit.h"
#include "engine/control/run_values.h"
#include "engine/host/environment.h"
#include "engine/sandbox/plan/acceleration.h"
#include "engine/sandbox/plan/diagnosis.h"

#include <QTemporaryDir>

#include <utility>

namespace airlock {
namespace {

namespace fs = std::filesystem;

constexpr const char* trialConfig = R"(
[vm]
image = "builtin:base"
cpus = 2
memory = "512 MB"
[disk]
size = "256 MB"
[network]
policy = "deny-always"
)";

/// A project with a home directory of its own, so that none of the user's mounts, secrets or daemons take part.
class TrialProject {
public:
    explicit TrialProject(CommandContext context) : context(context), environment(context.environment) {
        if (!directory.isValid()) {
            throw Error("cannot create a temporary directory: " + directory.errorString().toStdString() +
                        ". Check TMPDIR.");
        }
        const auto root = fs::canonical(directory.path().toStdString());
        project = root / "project";
        config = root / "home/.airlock/config.toml";
        makeDirectories(project);
        makeDirectories(config.parent_path());
        writeFileAtomically(config, trialConfig);
        environment.variables["HOME"] = root / "home";
        environment.variables["XDG_CACHE_HOME"] = context.environment.cacheDirectory().parent_path();
    }

    void useHypervisorOf(ConfigSources sources) const {
        const auto chosen = loadConfig(sources).vm;
        if (chosen.accel != VmConfig::Accel::Auto)
            set("accel", chosen.accel == VmConfig::Accel::Emulated ? "emulated" : "hardware");
        if (chosen.backend == VmConfig::Hypervisor::CloudHypervisor) set("backend", "cloud-hypervisor");
        if (!isDistroless(context.installation)) return;
        // Use only the user's config, since the project's may not be trusted yet.
        const auto base = std::exchange(sources.project, {});
        const auto own = loadConfig(sources).vm;
        if (own.kernel) set("kernel", expandPath(*own.kernel, sources.home, base));
        if (own.initramfs) set("initramfs", expandPath(*own.initramfs, sources.home, base));
    }

    RunResult run(EventSink& events, bool& isAccelerated) const {
        auto io = kj::setupAsyncIo();
        OwnedRun owned({.project = project, .command = {"true"}}, environment, events, io, context);
        if (const auto command = owned.awaitReady()) {
            auto& control = owned.control();
            auto process = control.launch({.command = *command, .directory = "/"});
            control.describe()
                .then([&](const SandboxInfo& info) { isAccelerated = info.accelerated; })
                .then([&] { return process->wait().ignoreResult(); })
                .catch_([](kj::Exception&&) {}) // the result has the cause
                .exclusiveJoin(nextSignal(context.signals, io).then([&](int number) { owned.interrupt(number); }))
                .wait(io.waitScope);
        }
        return owned.awaitEnd();
    }

    /// Copies the log out of this temporary project. False if there is no log, or it cannot be copied.
    bool saveLog(const fs::path& target) const {
        std::error_code error;
        create_directories(target.parent_path(), error);
        return copy_file(StateDirectory(project).log(), target, fs::copy_options::overwrite_existing, error);
    }

private:
    void set(const char* key, const std::string& value) const {
        editUserFile(config, {Edit::Kind::Set, {"vm", key}, value});
    }

    CommandContext context;
    QTemporaryDir directory;
    Environment environment;
    fs::path project;
    fs::path config;
};

} // namespace

TrialBoot tryBoot(const ConfigSources& sources, EventSink& events, CommandContext context) {
    const KvmFailureRecord record(context.environment, context.backend);
    const auto earlierFailure = record.read();
    record.remove();
    TrialBoot trial{{"boot"}};
    // Only a boot with KVM disproves the earlier failure.
    KJ_DEFER(if (earlierFailure && !trial.wasAccelerated && !record.read()) record.write(*earlierFailure));

    std::optional<TrialProject> project;
    try {
        const auto began = std::chrono::steady_clock::now();
        project.emplace(context).useHypervisorOf(sources);
        bool isAccelerated = false;
        const auto result = project->run(events, isAccelerated);
        const auto time = std::chrono::ceil<std::chrono::microseconds>(std::chrono::steady_clock::now() - began);
        if (result.failure && result.failure->kind != Failure::Kind::Cancelled) {
            const auto& failure = *result.failure;
            throw Error(failure.message + (failure.kind == Failure::Kind::Vm ? "." : "") + failure.consoleSection());
        }
        if (result.code > 128) return {.interruption = result.code};
        if (result.code != 0)
            throw Error("the VM booted, but `true` exited with " + std::to_string(result.code) + " in it");
        trial.wasAccelerated = isAccelerated;
        trial.finding.detail = std::string(isAccelerated ? "an accelerated" : "an emulated") +
                               " sandbox ran a command in " + formatDuration(time);
    } catch (...) {
        trial.finding = {"boot", Finding::Status::Failure, describeCurrentException()};
    }
    const auto log = context.environment.cacheDirectory() / "doctor.log";
    if (project && project->saveLog(log) && trial.finding.status != Finding::Status::Ok)
        trial.finding.fix = "See the log in " + log.string() + ".";
    return trial;
}

} // namespace airlock
